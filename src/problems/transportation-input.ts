export const TRANSPORTATION_TYPES = [] as const;

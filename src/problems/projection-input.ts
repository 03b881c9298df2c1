export const PROJECTION_TYPES = [] as const;

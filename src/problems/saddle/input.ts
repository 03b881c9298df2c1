export const SADDLE_TYPES = [] as const;

export const SEPARABLE_TYPES = [] as const;

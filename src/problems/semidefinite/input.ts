export const SEMIDEFINITE_TYPES = [] as const;

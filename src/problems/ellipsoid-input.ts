export const ELLIPSOID_TYPES = [] as const;

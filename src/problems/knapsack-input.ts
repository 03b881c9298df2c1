export const KNAPSACK_TYPES = [] as const;

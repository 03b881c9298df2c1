import type { Family } from "../family.ts";

export const splittingFamily: Family = { methods: [] };

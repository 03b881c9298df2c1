import type { Family } from "../family.ts";

export const projectionFamily: Family = { methods: [] };

import type { Family } from "../family.ts";

export const trustRegionFamily: Family = { methods: [] };

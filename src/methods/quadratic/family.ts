import type { Family } from "../family.ts";

export const quadraticFamily: Family = { methods: [] };

import type { Family } from "../family.ts";

export const semiInfiniteFamily: Family = { methods: [] };

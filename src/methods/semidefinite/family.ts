import type { Family } from "../family.ts";

export const semidefiniteFamily: Family = { methods: [] };

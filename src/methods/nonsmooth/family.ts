import type { Family } from "../family.ts";

export const nonsmoothFamily: Family = { methods: [] };

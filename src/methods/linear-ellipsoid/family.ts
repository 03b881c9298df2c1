import type { Family } from "../family.ts";

export const linearEllipsoidFamily: Family = { methods: [] };

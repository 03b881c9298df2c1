import type { Suite } from "./suite.ts";

export const NONSMOOTH_SUITES: Readonly<Record<string, Suite>> = {};

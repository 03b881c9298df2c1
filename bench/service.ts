import type { Suite } from "./suite.ts";

export const SERVICE_SUITES: Readonly<Record<string, Suite>> = {};

import type { Suite } from "./suite.ts";

export const SDPLIB_SUITES: Readonly<Record<string, Suite>> = {};

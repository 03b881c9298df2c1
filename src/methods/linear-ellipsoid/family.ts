import type { Family } from "../family.ts";
import { ellipsoidLp } from "./deep-cuts/method.ts";
import { ellipsoidParallelCuts } from "./parallel-cuts/method.ts";

/** `auto` never picks these: their iterations grow as the square of the number of variables. */
export const linearEllipsoidFamily: Family = { methods: [ellipsoidLp, ellipsoidParallelCuts] };

import type { Problem } from "../../problems/program.ts";
import type { Choice, Family } from "../family.ts";
import { Misfit } from "../method.ts";
import { asKnapsack, napheap } from "./napheap/method.ts";
import { primalDualLp } from "./primal-dual-lp/method.ts";
import { psaqp } from "./psaqp/method.ts";

export const quadraticFamily: Family = {
  methods: [napheap, psaqp, primalDualLp],
  preferred: (problem: Problem): Choice[] => (asKnapsack(problem) instanceof Misfit ? [] : [{ id: napheap.id }]),
};

import type { Problem } from "../../problems/program.ts";
import type { Choice, Family } from "../family.ts";
import { Misfit } from "../method.ts";
import { asKnapsack, napheap } from "./napheap/method.ts";

export const quadraticFamily: Family = {
  methods: [napheap],
  preferred: (problem: Problem): Choice[] => (asKnapsack(problem) instanceof Misfit ? [] : [{ id: napheap.id }]),
};

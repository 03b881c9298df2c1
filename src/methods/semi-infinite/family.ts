import type { Problem } from "../../problems/program.ts";
import type { Choice, Family } from "../family.ts";
import { semiInfiniteSimplex } from "./method.ts";

export const semiInfiniteFamily: Family = {
  methods: [semiInfiniteSimplex],
  preferred: ({ kind }: Problem): Choice[] => (kind === "semi-infinite" ? [{ id: semiInfiniteSimplex.id }] : []),
};

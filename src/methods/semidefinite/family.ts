import type { Family } from "../family.ts";

export const semidefiniteFamily: Family = {
  methods: [],
  preferred: (problem) => (problem.kind === "semidefinite" ? [{ id: "interior-point" }] : []),
};

/** A constraint for all s in [0, 1], unless other indices are given. */
export const forAll = (expression: string, indices: Record<string, number[]> = { s: [0, 1] }) => ({
  expression,
  forAll: indices,
});

export const model = (variables, minimize: string | undefined, ...constraints) => ({
  type: "model",
  variables,
  minimize,
  constraints,
});

export const polynomial = (n: number) => `sum(x[i] * s^i for i in range(${n}))`;

import { describe, expect, it } from "vitest";
import { certify } from "../../src/certify/certify.ts";
import { expectClose, problemOf, run } from "../support/solve.ts";

const GROUP_LASSO = {
  type: "model",
  variables: { u: { size: 2 }, v: { size: 2 } },
  minimize: "((u[0] - 3)^2 + (u[1] - 4)^2 + (v[0] - 0.3)^2 + (v[1] - 0.4)^2) / 2 + norm2(u) + norm2(v)",
};

describe("a model at a kink of a Euclidean norm", () => {
  const statusOf = (x, subgradient) => {
    const compositeMultipliers = Float64Array.from(subgradient, (slope) => -slope);
    const claim = { stop: "converged", point: { x: Float64Array.from(x) }, compositeMultipliers } as const;
    return certify(problemOf(GROUP_LASSO), claim, 1e-6).status;
  };

  it("is optimal on a subgradient, and not on a vector that only balances the gradient", () => {
    expect(statusOf([2.4, 3.2, 0, 0], [0.6, 0.8, 0.3, 0.4])).toBe("optimal");
    expect(statusOf([0, 0, 0, 0], [3, 4, 0.3, 0.4])).toBe("inaccurate");
    expect(statusOf([2.4, 3.2, 0.3, 0.4], [0.6, 0.8, 0, 0])).toBe("inaccurate");
  });

  it("is solved by inexact-admm", async () => {
    const { status, x } = await run(GROUP_LASSO, "inexact-admm");
    expect(status).toBe("optimal");
    expectClose(x, [2.4, 3.2, 0, 0], 1e-5);
  });
});

import { describe, expect, it } from "vitest";
import { certify } from "../../src/certify/certify.ts";
import { lagrangianBound } from "../../src/certify/lagrangian-bound.ts";
import { expectClose, forRandom, problemOf } from "../support/solve.ts";

const model = (minimize, ...constraints) =>
  problemOf({ type: "model", variables: { x: {}, y: {} }, minimize, constraints });
const claim = (x, y, rest = {}) => ({
  stop: "converged",
  point: { x: Float64Array.from(x) },
  lagrangian: { y: Float64Array.from(y), ...rest },
});

describe("the Lagrangian bound", () => {
  // The global minimum is -1.5 at (-1, 0), with the multiplier -1.25; (1, 0) is a local one, with -0.75.
  const circle = model("-x^2 + y^2 + x / 2", "x^2 + y^2 == 1");

  it("proves the global minimizer, and not the local one", () => {
    expect(certify(circle, claim([-1, 0], [-1.25]), 1e-8).status).toBe("optimal");
    for (const price of [-0.75, -1, -1.25])
      expect(certify(circle, claim([1, 0], [price]), 1e-8).status).toBe("locally_optimal");
  });

  it("is never above the minimum, whatever the evidence", () =>
    forRandom((random) => {
      const bound = lagrangianBound(circle, claim([random.normal(), 1e3 * random.normal()], [random.uniform(-4, 2)]));
      expect(bound?.value ?? -Infinity).toBeLessThanOrEqual(-1.5);
    }));

  it("ignores multipliers of the wrong sign, and functions beyond quadratics", () => {
    expect(lagrangianBound(model("-x^2 - y^2", "x^2 + y^2 >= 1"), claim([1, 0], [-2]))).toBeUndefined();
    expect(lagrangianBound(model("x^2 + y^2 - x^4", "x^2 + y^2 <= 9"), claim([0, 0], [0]))).toBeUndefined();
    expect(lagrangianBound(circle, claim([0, 0], [NaN]))).toBeUndefined();
  });

  it("takes no curvature from the rounding of huge multipliers", () => {
    const twice = model("-x^2 - y^2", "x^2 + y^2 == 1", "3 * (x^2 + y^2) == 3");
    expect(lagrangianBound(twice, claim([1, 0], [-3e17 - 64, 1e17]))).toBeUndefined();
    expectClose(lagrangianBound(twice, claim([1, 0], [-2, 0])).value, -2);
  });

  it("proves infeasibility only with room to spare", () => {
    const discs = (centre) => model("x", "x^2 + y^2 <= 1", `(x - ${centre})^2 + y^2 <= 1`);
    const evidence = claim([0, 0], [-1, -1], { provesInfeasibility: true });
    expect(certify(discs(2.001), evidence, 1e-8).status).toBe("infeasible");
    expect(lagrangianBound(discs(2), evidence)).toBeUndefined();
  });
});

import { describe, expect, it } from "vitest";
import { dot, norm2 } from "../../src/linalg/vector.ts";
import { applyProximal } from "../../src/problems/separable/proximal.ts";
import { readOperator } from "../../src/problems/separable/read-operator.ts";
import { CATALOGUE, normalRows, normals, separable, TARGET } from "../support/separable.ts";
import { expectClose, forRandom, inputErrorOf, problemOf } from "../support/solve.ts";

function applied(input, height, width, x) {
  const operator = readOperator(input, { height, width }, "A");
  const y = new Float64Array(operator.rows);
  operator.add(y, 1, Float64Array.from(x));
  return y;
}

describe("operators", () => {
  it("have the adjoints that they give", () =>
    forRandom((random) => {
      const grid = { height: [1, 4, 8][random.integer(3)], width: 4 + 4 * random.integer(3) };
      const kernel = normalRows(random, 1 + random.integer(grid.height), 1 + random.integer(grid.width));
      for (const input of [
        -2,
        { type: "differences", scale: 3 },
        { type: "differences", periodic: true },
        { type: "haar", levels: 2 },
        { type: "convolution", kernel },
        { type: "select", indices: [3, 0, 3] },
      ]) {
        const operator = readOperator(input, grid, "A");
        const [x, y] = [operator.columns, operator.rows].map((size) => Float64Array.from(normals(random, size)));
        const pulled = new Float64Array(x.length);
        operator.addTransposed(pulled, 1, y);
        expectClose(dot(applied(input, grid.height, grid.width, x), y), dot(x, pulled), 1e-12);
      }
      const image = Float64Array.from(normals(random, grid.height * grid.width));
      expectClose(norm2(applied({ type: "haar" }, grid.height, grid.width, image)), norm2(image), 1e-12);
    }, 30));

  it("do what their names say", () => {
    expectClose(applied({ type: "differences" }, 1, 3, [1, 4, 9]), [3, 5, 0]);
    expectClose(applied({ type: "differences", periodic: true }, 2, 2, [1, 2, 4, 8]), [3, 1, 6, -1, -3, 4, -6, -4]);
    expectClose(applied({ type: "convolution", kernel: [1, 2, 3] }, 1, 4, [1, 0, 0, 0]), [2, 3, 0, 1]);
    expectClose(applied({ type: "convolution", kernel: [[1], [2], [3]] }, 4, 1, [1, 0, 0, 0]), [2, 3, 0, 1]);
    expectClose(applied({ type: "haar" }, 2, 2, [1, 1, 1, 1]), [2, 0, 0, 0]);
  });
});

describe("proximal maps", () => {
  const mapped = (proximal, size, values) => {
    const v = Float64Array.from(values);
    applyProximal(problemOf(separable({ x: { size, proximal } })).parts[0].proximal, 1, v);
    return v;
  };

  it.each(CATALOGUE)("of %o", (proximal, expected) => expectClose(mapped(proximal, 4, TARGET), expected, 1e-14));

  it("shrink singular values, of tall and wide matrices", () => {
    expectClose(mapped({ type: "nuclear-norm" }, [3, 2], [0, 3, 0.5, 0, 0, 4]), [0, 2.4, 0, 0, 0, 3.2], 1e-14);
    expectClose(mapped({ type: "nuclear-norm" }, [2, 3], [0, 0.5, 0, 3, 0, 4]), [0, 0, 0, 2.4, 0, 3.2], 1e-14);
  });
});

describe("the separable reader", () => {
  const x = { size: 3 };
  const withSmooth = (smooth) => separable({ x: { ...x, smooth } });

  it.each([
    [separable({}), "problem.blocks", /no variables/],
    [separable({ xs: x }, [{ terms: { sx: 1 } }]), "problem.constraints[0].terms.sx", /no block "sx"/],
    [separable({ x }, [{ terms: {} }]), "problem.constraints[0].terms", /no terms/],
    [separable({ x, y: {} }, [{ terms: { x: 1, y: 1 } }]), "problem.constraints[0].terms.y", /1 rows.*has 3/],
    [separable({ x }, [{ terms: { x: 1 }, equals: [1, 2] }]), "problem.constraints[0].equals", /Expected 3/],
    [separable({ x }, [{ terms: { x: 1 }, equals: 1, lower: 0 }]), "problem.constraints[0].equals", /limits too/],
    [separable({ x }, [{ terms: { x: { type: "haar" } } }]), "problem.constraints[0].terms.x.levels", /multiples of 2/],
    [
      separable({ x }, [{ terms: { x: { type: "haar", level: 1 } } }]),
      "problem.constraints[0].terms.x.level",
      /levels/,
    ],
    [
      separable({ x: { ...x, proximal: { type: "group-l2", groups: 2 } } }),
      "problem.blocks.x.proximal.groups",
      /has 3/,
    ],
    [separable({ x: { ...x, proximal: { type: "l1", weight: -1 } } }), "problem.blocks.x.proximal.weight", />=0/],
    [separable({ x: { ...x, proximal: { type: "nuclear-norm" } } }), "problem.blocks.x.proximal", /needs a matrix/],
    [withSmooth({ type: "least-squares", A: [[1, 2]], b: 1 }), "problem.blocks.x.smooth.A[0]", /Expected 3/],
    [withSmooth({ type: "expression", expression: "norm1(x)" }), "problem.blocks.x.smooth.expression", /not smooth/],
    [withSmooth({ type: "expression", expression: "y[0]" }), "problem.blocks.x.smooth.expression", /"y"/],
    [{ type: "total-variation", image: [[1, 2], [3]], weight: 1 }, "problem.image[1]", /first row/],
    [{ type: "total-variation", image: [1, 2], kernel: [[1], [1]], weight: 1 }, "problem.kernel", /only 1 x 2/],
    [separable({ x: { size: [1e6, 1e6] } }), "problem.blocks", /the limit is/],
  ])("names the place and cause of fault %#", (problem, path, cause) => {
    const error = inputErrorOf(() => problemOf(problem));
    expect(error.place.path).toBe(path);
    expect(error.message).toMatch(cause);
  });
});

import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { expectClose, inputErrorOf, problemOf, run } from "../support/solve.ts";

const mps = (rest = "", head = "") =>
  `NAME T\n${head}ROWS\n N cost\n L less\n G more\n E same\nCOLUMNS\n x cost 1 less 1\n x more 1\n y cost 2 same 1\nRHS\n R less 4 more 1\n R same 3\n${rest}ENDATA\n`;
const limits = ({ lower, upper }) => Array.from(lower, (value, k) => [value, upper[k]]);

describe("the MPS reader", () => {
  it("reads fixed format, with spaces in names and blank set names", () => {
    const text = [
      "NAME          FIXED",
      "ROWS",
      " N  COST",
      " G  ROW ONE",
      "COLUMNS",
      "    MY X      COST      1.5            ROW ONE   2.",
      "RHS",
      "              ROW ONE   .4E+01         COST      -7",
      "ENDATA",
    ].join("\r\n");
    const { variables, constraints, constant } = problemOf(gzipSync(text));
    expect([variables.names, constraints.names, limits(constraints), constant]).toEqual([
      ["MY X"],
      ["ROW ONE"],
      [[4, Infinity]],
      7,
    ]);
  });

  it.each([
    [2, [3, 5]],
    [-2, [1, 3]],
  ])("reads a range of %d on each type of row", (size, equality) => {
    const { constraints } = problemOf(mps(`RANGES\n R less ${size} more ${size}\n R same ${size}\n`));
    expect(limits(constraints)).toEqual([[2, 4], [1, 3], equality]);
  });

  it.each([
    ["UP B x 5", [0, 5], 0],
    ["UP B x -5", [-Infinity, -5], 0],
    ["LO B x -5", [-5, Infinity], 0],
    ["FX B x 5", [5, 5], 0],
    ["FR B x", [-Infinity, Infinity], 0],
    ["MI B x", [-Infinity, Infinity], 0],
    ["PL B x", [0, Infinity], 0],
    ["BV B x", [0, 1], 1],
    ["LI B x 2", [2, Infinity], 1],
    ["UI B x 2", [0, 2], 1],
    ["SC B x 2", [0, 2], 0],
  ])("reads the bound %s", (line, expected, integers) => {
    const { variables, integer } = problemOf(mps(`BOUNDS\n ${line}\n`));
    expect([limits(variables)[0], integer.length]).toEqual([expected, integers]);
  });

  it.each(["QUADOBJ\n x x 2\n x y 1\n", "QMATRIX\n x x 2\n x y 1\n y x 1\n", "QSECTION cost\n x x 2\n y x 1\n"])(
    "reads the same Q from %j",
    (section) => expect(Array.from(problemOf(mps(section)).Q.value)).toEqual([2, 1, 1]),
  );

  it("maximizes under OBJSENSE", async () => expectClose((await run(mps("", "OBJSENSE\n MAX\n"))).objective, 10));

  it.each([
    [mps().replace("x more 1", "x mroe 1"), 9, /"mroe"/],
    [mps().replace("less 4", "less 4,5"), 12, /"4,5"/],
    [mps().replace(" G more", " G less"), 5, /"less"/],
    [mps("BOUNDS\n XX B x 1\n"), 15, /"XX"/],
    [mps("BOUNDS\n UP B z 1\n"), 15, /"z"/],
    [mps("BOUNDS\n UP x 1\n UP z 1\n"), 16, /"z"/],
    [mps("BOUNDS\n FR x\n UP z 1\n"), 16, /"z"/],
    [mps().replace("ENDATA\n", ""), 13, /ENDATA/],
  ])("names the line and cause of fault %#", (text, line, cause) => {
    const error = inputErrorOf(() => problemOf(text));
    expect(error.message).toMatch(cause);
    expect(error.place.line).toBe(line);
  });
});

describe("the LP reader", () => {
  it("reads an objective with a constant and a quadratic part, and bounds", async () => {
    const text =
      "\\ a comment\nMinimize\n f: -2 x + 3 + [ 2 x^2 + 4 y * y ] / 2\nSubject To\n sum: x + y = 1\nBounds\n -1 <= y <= 5\n x free\nEnd";
    const { objective, variables } = await run(text);
    expectClose([objective, variables.x, variables.y], [2, 1, 0]);
  });

  it("keeps integers integer, under any name", async () => {
    const result = await run(
      "max\n __proto__ + constructor\nst\n 2 __proto__ + 2 constructor <= 3\nbinary\n constructor\ngeneral\n __proto__\nend",
    );
    expect([result.objective, Object.keys(result.variables)]).toEqual([1, ["__proto__", "constructor"]]);
  });

  it("names the line of a fault", () => {
    expect(inputErrorOf(() => problemOf("min\n x\nst\n c: x + y 3\nend")).place.line).toBe(4);
  });
});

describe("a JSON problem", () => {
  const problem = { type: "linear", c: [1, 2], rowLower: 1 };

  it.each([
    { shape: [2, 2], row: [0, 1, 1, 1], col: [1, 0, 1, 1], data: [3, 4, 2, 3] },
    { shape: [2, 2], format: "csr", indptr: [0, 1, 3], indices: [1, 1, 0], data: [3, 5, 4] },
    { shape: [2, 2], format: "csc", indptr: [0, 1, 3], indices: [1, 0, 1], data: [4, 3, 5] },
  ])("takes SciPy's shape %#", (A) => {
    const dense = problemOf({
      ...problem,
      A: [
        [0, 3],
        [4, 5],
      ],
    }).A;
    expect(Array.from(problemOf({ ...problem, A }).A.value).slice(0, 3)).toEqual(Array.from(dense.value).slice(0, 3));
  });

  it("takes each way to say that there is no bound", () => {
    const { variables } = problemOf({ type: "linear", c: [1, 1, 1], lower: [null, "-inf", -1e20], upper: "inf" });
    expect(limits(variables)).toEqual(Array(3).fill([-Infinity, Infinity]));
  });

  it.each([
    [{ ...problem, A: [[1, 2], [3]] }, "problem.A[1]"],
    [{ ...problem, A: { shape: [1, 2], row: [0], col: [2], data: [1] } }, "problem.A.col[0]"],
    [{ type: "linear", c: [1, "2"] }, "problem.c[1]"],
    [{ type: "linear", c: [1], uper: 1 }, "problem.uper"],
    [
      {
        type: "quadratic",
        Q: [
          [2, 1],
          [0, 2],
        ],
      },
      "problem.Q",
    ],
  ])("names the path of fault %#", (input, path) => expect(inputErrorOf(() => problemOf(input)).place.path).toBe(path));
});

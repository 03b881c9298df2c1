import { describe, expect, it } from "vitest";
import { expectClose, inputErrorOf, problemOf, run } from "../support/solve.ts";

const FILE = `"Minimize x + 4y with xy >= 1 and y >= 1
* another comment
2 = mDIM
2 blocks
(2, -1)
{+1.0,
 4D0}
0 1 1 2 -1
1 1 1 1 1
2 1 2 2 1
0 2 1 1 1
2 2 1 1 1
`;

describe("the SDPA reader", () => {
  it("reads comments, punctuation and a diagonal block", async () => {
    const { status, objective, constraints } = await run(FILE);
    expect(status).toBe("optimal");
    expectClose([objective, constraints["block 2 row 1"].shadowPrice], [5, 3], 1e-3);
  });

  it("reads a file of diagonal blocks as a linear program", () => {
    expect(problemOf("1\n1\n-1\n1\n1 1 1 1 1\n").kind).toBe("quadratic");
  });

  it.each([
    ["2 blocks", "0", 4, /at least 1 for the number of blocks/],
    ["(2, -1)", "2 0", 5, /size of block 2 is 0/],
    ["(2, -1)", "2 -1 3", 5, /only 2 block sizes/],
    ["(2, -1)", "2000000 -1", 5, /order 2000000/],
    ["4D0", "4 5", 7, /only 2 costs/],
    ["1 1 1 1 1", "3 1 1 1 1", 9, /from 0 to 2 for the matrix/],
    ["1 1 1 1 1", "1 3 1 1 1", 9, /from 1 to 2 for the block/],
    ["1 1 1 1 1", "1 1 1.5 1 1", 9, /for the row, but found 1.5/],
    ["1 1 1 1 1", "1 1 1 1", 9, /5 fields/],
    ["1 1 1 1 1", "1 1 1 1 one", 9, /number, but found "one"/],
    ["1 1 1 1 1", "1 1 1 1 inf", 9, /finite/],
    ["1 1 1 1 1", "0 1 2 1 -1", 9, /given twice/],
    ["(2, -1)", "-2 -1", 8, /off the diagonal/],
    [/ 4D0.*/s, "", 6, /ends before cost 2 of 2/],
    [/$/, "*INTEGER\n*1\n", 13, /integer variables/],
  ])("names the line and the cause when %s becomes %j", (from, to, line, reason) => {
    const error = inputErrorOf(() => problemOf(FILE.replace(from, to)));
    expect(error.message).toMatch(reason);
    expect(error.place.line).toBe(line);
  });
});

describe("the type semidefinite", () => {
  it.each([
    [{ F: [[[1]], [[1]]] }, "problem.lmis[0].F", /one for each variable/],
    [
      {
        F: [
          [
            [1, 2],
            [0, 1],
          ],
        ],
      },
      "problem.lmis[0].F[0]",
      /both triangles/,
    ],
    [
      {
        F0: [[1]],
        F: [
          [
            [1, 0],
            [0, 1],
          ],
        ],
      },
      "problem.lmis[0].F[0]",
      /is 2 x 2, but must be 1 x 1/,
    ],
    [{ F: [[[1]]], variables: [1] }, "problem.lmis[0].variables[0]", /outside/],
    [{ F: [null] }, "problem.lmis[0]", /no matrix/],
  ])("names the fault of %j", (lmi, path, reason) => {
    const error = inputErrorOf(() => problemOf({ type: "semidefinite", c: [1], lmis: [lmi] }));
    expect(error.message).toMatch(reason);
    expect(error.place.path).toBe(path);
  });
});

/** A small smooth problem whose solution is known in closed form, or to ten digits and more. */
export interface KnownProblem {
  readonly model: Readonly<Record<string, unknown>>;
  readonly objective: number;
  readonly x?: readonly number[];
}

function known(
  minimize: string,
  constraints: string[],
  start: number[],
  objective: number,
  x?: number[],
  bounds: object = {},
): KnownProblem {
  return {
    model: { type: "model", variables: { x: { size: start.length, start, ...bounds } }, minimize, constraints },
    objective,
    x,
  };
}

const ROOT_3 = Math.sqrt(3);
const ROOT_7 = Math.sqrt(7);
const ROSENBROCK = "100*(x[1] - x[0]^2)^2 + (1 - x[0])^2";

/** From W. Hock and K. Schittkowski, "Test Examples for Nonlinear Programming Codes" (1981), by their numbers. */
export const HOCK_SCHITTKOWSKI: Readonly<Record<string, KnownProblem>> = {
  1: known(ROSENBROCK, [], [-2, 1], 0, [1, 1], { lower: [null, -1.5] }),
  5: known(
    "sin(x[0] + x[1]) + (x[0] - x[1])^2 - 1.5*x[0] + 2.5*x[1] + 1",
    [],
    [0, 0],
    -ROOT_3 / 2 - Math.PI / 3,
    [0.5 - Math.PI / 3, -0.5 - Math.PI / 3],
    { lower: [-1.5, -3], upper: [4, 3] },
  ),
  6: known("(1 - x[0])^2", ["10*(x[1] - x[0]^2) == 0"], [-1.2, 1], 0, [1, 1]),
  7: known("log(1 + x[0]^2) - x[1]", ["(1 + x[0]^2)^2 + x[1]^2 == 4"], [2, 2], -ROOT_3, [0, ROOT_3]),
  10: known("x[0] - x[1]", ["-3*x[0]^2 + 2*x[0]*x[1] - x[1]^2 + 1 >= 0"], [-10, 10], -1, [0, 1]),
  12: known("x[0]^2/2 + x[1]^2 - x[0]*x[1] - 7*x[0] - 7*x[1]", ["4*x[0]^2 + x[1]^2 <= 25"], [0, 0], -30, [2, 3]),
  14: known(
    "(x[0] - 2)^2 + (x[1] - 1)^2",
    ["x[0] - 2*x[1] == -1", "x[0]^2/4 + x[1]^2 <= 1"],
    [2, 2],
    9 - 2.875 * ROOT_7,
    [(ROOT_7 - 1) / 2, (ROOT_7 + 1) / 4],
  ),
  15: known(ROSENBROCK, ["x[0]*x[1] >= 1", "x[0] + x[1]^2 >= 0"], [0.4, 3], 306.5, [0.5, 2], { upper: [0.5, null] }),
  18: known(
    "x[0]^2/100 + x[1]^2",
    ["x[0]*x[1] >= 25", "x[0]^2 + x[1]^2 >= 25"],
    [2, 2],
    5,
    [Math.sqrt(250), Math.sqrt(2.5)],
    { lower: [2, 0], upper: 50 },
  ),
  22: known("(x[0] - 2)^2 + (x[1] - 1)^2", ["x[0] + x[1] <= 2", "x[1] >= x[0]^2"], [2, 2], 1, [1, 1]),
  27: known("(x[0] - 1)^2/100 + (x[1] - x[0]^2)^2", ["x[0] + x[2]^2 == -1"], [2, 2, 2], 0.04, [-1, 1, 0]),
  29: known("-prod(x)", ["x[0]^2 + 2*x[1]^2 + 4*x[2]^2 <= 48"], [1, 1, 1], -16 * Math.SQRT2, [4, 2 * Math.SQRT2, 2]),
  34: known(
    "-x[0]",
    ["x[1] >= exp(x[0])", "x[2] >= exp(x[1])"],
    [0, 1.05, 2.9],
    -Math.log(Math.LN10),
    [Math.log(Math.LN10), Math.LN10, 10],
    { lower: 0, upper: [100, 100, 10] },
  ),
  35: known(
    "9 - 8*x[0] - 6*x[1] - 4*x[2] + 2*x[0]^2 + 2*x[1]^2 + x[2]^2 + 2*x[0]*x[1] + 2*x[0]*x[2]",
    ["x[0] + x[1] + 2*x[2] <= 3"],
    [0.5, 0.5, 0.5],
    1 / 9,
    [4 / 3, 7 / 9, 4 / 9],
    { lower: 0 },
  ),
  37: known("-prod(x)", ["0 <= x[0] + 2*x[1] + 2*x[2] <= 72"], [10, 10, 10], -3456, [24, 12, 12], {
    lower: 0,
    upper: 42,
  }),
  38: known(
    `${ROSENBROCK} + 90*(x[3] - x[2]^2)^2 + (1 - x[2])^2 + 10.1*((x[1] - 1)^2 + (x[3] - 1)^2) + 19.8*(x[1] - 1)*(x[3] - 1)`,
    [],
    [-3, -1, -3, -1],
    0,
    [1, 1, 1, 1],
    { lower: -10, upper: 10 },
  ),
  39: known("-x[0]", ["x[1] - x[0]^3 - x[2]^2 == 0", "x[0]^2 - x[1] - x[3]^2 == 0"], [2, 2, 2, 2], -1, [1, 1, 0, 0]),
  40: known(
    "-prod(x)",
    ["x[0]^3 + x[1]^2 == 1", "x[0]^2*x[3] == x[2]", "x[3]^2 == x[1]"],
    [0.8, 0.8, 0.8, 0.8],
    -0.25,
    [2 ** (-1 / 3), 2 ** (-1 / 2), 2 ** (-11 / 12), 2 ** (-1 / 4)],
  ),
  42: known(
    "sum((x[i] - i - 1)^2 for i in range(4))",
    ["x[0] == 2", "x[2]^2 + x[3]^2 == 2"],
    [1, 1, 1, 1],
    28 - 10 * Math.SQRT2,
    [2, 2, 0.6 * Math.SQRT2, 0.8 * Math.SQRT2],
  ),
  43: known(
    "x[0]^2 + x[1]^2 + 2*x[2]^2 + x[3]^2 - 5*x[0] - 5*x[1] - 21*x[2] + 7*x[3]",
    [
      "sum(x^2) + x[0] - x[1] + x[2] - x[3] <= 8",
      "x[0]^2 + 2*x[1]^2 + x[2]^2 + 2*x[3]^2 - x[0] - x[3] <= 10",
      "2*x[0]^2 + x[1]^2 + x[2]^2 + 2*x[0] - x[1] - x[3] <= 5",
    ],
    [0, 0, 0, 0],
    -44,
    [0, 1, 2, -1],
  ),
  61: known(
    "4*x[0]^2 + 2*x[1]^2 + 2*x[2]^2 - 33*x[0] + 16*x[1] - 24*x[2]",
    ["3*x[0] - 2*x[1]^2 == 7", "4*x[0] - x[2]^2 == 11"],
    [0, 0, 0],
    -143.6461422,
  ),
  64: known(
    "5*x[0] + 50000/x[0] + 20*x[1] + 72000/x[1] + 10*x[2] + 144000/x[2]",
    ["4/x[0] + 32/x[1] + 120/x[2] <= 1"],
    [1, 1, 1],
    6299.842428,
    undefined,
    { lower: 1e-5 },
  ),
  71: known(
    "x[0]*x[3]*(x[0] + x[1] + x[2]) + x[2]",
    ["sum(x^2) == 40", "prod(x) >= 25"],
    [1, 5, 5, 1],
    17.0140173,
    undefined,
    { lower: 1, upper: 5 },
  ),
};

/** Steers a Van der Pol oscillator to rest, with limits on control and speed. It has 3 steps + 2 variables. */
export function controlModel(steps: number): Readonly<Record<string, unknown>> {
  return {
    type: "model",
    variables: {
      p: { size: steps + 1 },
      v: { size: steps + 1, lower: -0.25 },
      u: { size: steps, lower: -0.75, upper: 1 },
    },
    data: { N: steps, h: 10 / steps },
    minimize: "h*sum(p[k]^2 + v[k]^2 + u[k]^2 for k in range(N))",
    constraints: [
      "p[0] == 1",
      "v[0] == 0",
      "p[k+1] == p[k] + h*v[k] for k in range(N)",
      "v[k+1] == v[k] + h*((1 - p[k]^2)*v[k] - p[k] + u[k]) for k in range(N)",
    ],
  };
}

import { modelFrom } from "./solve.ts";
/** A model whose objective is a sum of absolute values, with the value and the count of evaluations to compare with. */
export interface L1Case {
  readonly name: string;
  readonly problem: Readonly<Record<string, unknown>>;
  readonly objective: number;
  /** From Figure 7 of Y. Li (1994). */
  readonly evaluations?: number;
}

function fit(start: number[], residuals: string[]): L1Case["problem"] {
  return modelFrom(start, residuals.map((residual) => `abs(${residual})`).join(" + "));
}

function rosenbrock(sigma: number, evaluations: number): L1Case {
  const problem = fit([-1.2, 1], [`${sigma} * (x[1] - x[0]^2)`, "1 - x[0]"]);
  return { name: `Rosenbrock, sigma = ${sigma}`, problem, objective: 0, evaluations };
}

function watson(n: number, objective: number, evaluations: number): L1Case {
  const slope = `sum(j * x[j] * (i / 29)^(j - 1) for j in range(1, ${n}))`;
  const value = `sum(x[j] * (i / 29)^j for j in range(${n}))`;
  const minimize = `sum(abs(${slope} - ${value}^2 - 1) for i in range(1, 30)) + abs(x[0]) + abs(x[1] - x[0]^2 - 1)`;
  return { name: `Watson, n = ${n}`, problem: modelFrom(new Array(n).fill(0), minimize), objective, evaluations };
}

function powellSingular(n: number, evaluations: number): L1Case {
  const [a, b, c, d] = [0, 1, 2, 3].map((k) => `x[4*i + ${k}]`);
  const terms = `abs(${a} + 10*${b}) + sqrt(5)*abs(${c} - ${d}) + abs((${b} - 2*${c})^2) + abs(sqrt(10)*(${a} - ${d})^2)`;
  const start = Array.from({ length: n }, (_, j) => [3, -1, 0, 1][j % 4]);
  const problem = modelFrom(start, `sum(${terms} for i in range(${n / 4}))`);
  return { name: `Powell singular, n = ${n}`, problem, objective: 0, evaluations };
}

/** The paper's (3.17), from a start at which two residuals are all but zero and one of them must leave zero. */
export const MODIFIED_ROSENBROCK: L1Case = {
  name: "Modified Rosenbrock",
  problem: fit([1 + 2.2e-14, 1 + 2.2e-14], ["10 * (x[1] - x[0]^2)", "1 - x[0]", "x[0]/11 - x[1] + 1.2 - 1/11"]),
  objective: 0.0995688774,
};

export const EL_ATTAR: L1Case = {
  name: "El-Attar 5.1",
  problem: fit([1, 2], ["x[0]^2 + x[1] - 10", "x[0] + x[1]^2 - 7", "x[0]^2 - x[1]^3 - 1"]),
  objective: 0.470424227,
  evaluations: 7,
};

/** Most are from Moré, Garbow and Hillstrom, "Testing unconstrained optimization software" (1981). */
export const L1_FITS: readonly L1Case[] = [
  rosenbrock(10, 10),
  rosenbrock(100, 15),
  rosenbrock(1000, 19),
  MODIFIED_ROSENBROCK,
  EL_ATTAR,
  {
    name: "Madsen",
    problem: fit([3, 1], ["x[0]^2 + x[1]^2 + x[0]*x[1]", "sin(x[0])", "cos(x[1])"]),
    objective: 1,
    evaluations: 35,
  },
  {
    name: "Hettich",
    problem: modelFrom(
      [0, -0.5, 1, 1.5],
      "sum(abs(sqrt(t[i]) + ((x[0]*t[i] + x[1])*t[i] + x[2])^2 - x[3]) for i in range(5))",
      { data: { t: [0.25, 0.4375, 0.625, 0.8125, 1] } },
    ),
    objective: 0.00756472167,
    evaluations: 32,
  },
  {
    name: "Bard",
    problem: modelFrom(
      [1, 1, 1],
      "sum(abs(y[i-1] - x[0] - i / ((16-i)*x[1] + min(i, 16-i)*x[2])) for i in range(1, 16))",
      {
        data: { y: [0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34, 2.1, 4.39] },
      },
    ),
    objective: 0.124338316,
    evaluations: 20,
  },
  {
    name: "Kowalik-Osborne",
    problem: modelFrom(
      [0.25, 0.39, 0.415, 0.39],
      "sum(abs(y[i] - x[0] * (u[i]^2 + u[i]*x[1]) / (u[i]^2 + u[i]*x[2] + x[3])) for i in range(11))",
      {
        data: {
          y: [0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246],
          u: [4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625],
        },
      },
    ),
    objective: 0.0387679734,
    evaluations: 19,
  },
  {
    name: "Jennrich-Sampson",
    problem: modelFrom([0.3, 0.4], "sum(abs(2 + 2*i - exp(i*x[0]) - exp(i*x[1])) for i in range(1, 11))"),
    objective: 32.0919411,
    evaluations: 34,
  },
  watson(4, 0.601856416, 20),
  watson(6, 0.193579134, 16),
  powellSingular(4, 15),
  powellSingular(40, 16),
  {
    name: "Freudenstein-Roth",
    problem: fit([0.5, -2], ["x[0] - 13 + ((5 - x[1])*x[1] - 2)*x[1]", "x[0] - 29 + ((x[1] + 1)*x[1] - 14)*x[1]"]),
    objective: 9.89790419,
    evaluations: 6,
  },
  {
    name: "Wood",
    problem: fit(
      [-3, -1, -3, -1],
      [
        "10 * (x[1] - x[0]^2)",
        "1 - x[0]",
        "sqrt(90) * (x[3] - x[2]^2)",
        "1 - x[2]",
        "sqrt(10) * (x[1] + x[3] - 2)",
        "(x[1] - x[3]) / sqrt(10)",
      ],
    ),
    objective: 4,
    evaluations: 8,
  },
];

/** From Hock and Schittkowski, "Test Examples for Nonlinear Programming Codes" (1981). */
export const PENALTY_CASES: readonly L1Case[] = [
  {
    name: "HS43",
    problem: modelFrom([0, 0, 0, 0], "x[0]^2 + x[1]^2 + 2*x[2]^2 + x[3]^2 - 5*x[0] - 5*x[1] - 21*x[2] + 7*x[3]", {
      constraints: [
        "x[0]^2 + x[1]^2 + x[2]^2 + x[3]^2 + x[0] - x[1] + x[2] - x[3] <= 8",
        "x[0]^2 + 2*x[1]^2 + x[2]^2 + 2*x[3]^2 - x[0] - x[3] <= 10",
        "2*x[0]^2 + x[1]^2 + x[2]^2 + 2*x[0] - x[1] - x[3] <= 5",
      ],
    }),
    objective: -44,
  },
  {
    name: "HS71",
    problem: modelFrom([], "x[0]*x[3]*(x[0] + x[1] + x[2]) + x[2]", {
      variables: { x: { size: 4, lower: 1, upper: 5, start: [1, 5, 5, 1] } },
      constraints: ["x[0]*x[1]*x[2]*x[3] >= 25", "sum(x[i]^2 for i in range(4)) == 40"],
    }),
    objective: 17.0140173,
  },
  {
    name: "HS100",
    problem: modelFrom(
      [1, 2, 0, 4, 0, 1, 1],
      "(x[0] - 10)^2 + 5*(x[1] - 12)^2 + x[2]^4 + 3*(x[3] - 11)^2 + 10*x[4]^6 + 7*x[5]^2 + x[6]^4" +
        " - 4*x[5]*x[6] - 10*x[5] - 8*x[6]",
      {
        constraints: [
          "2*x[0]^2 + 3*x[1]^4 + x[2] + 4*x[3]^2 + 5*x[4] <= 127",
          "7*x[0] + 3*x[1] + 10*x[2]^2 + x[3] - x[4] <= 282",
          "23*x[0] + x[1]^2 + 6*x[5]^2 - 8*x[6] <= 196",
          "4*x[0]^2 + x[1]^2 - 3*x[0]*x[1] + 2*x[2]^2 + 5*x[5] - 11*x[6] <= 0",
        ],
      },
    ),
    objective: 680.630057,
  },
];

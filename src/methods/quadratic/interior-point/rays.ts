import { primalResidual, withValidSigns } from "../../../certify/kkt.ts";
import { checkDirection, checkFarkas } from "../../../certify/rays.ts";
import { equilibrate } from "../../../linalg/equilibrate.ts";
import { Triplets, zeroMatrix } from "../../../linalg/sparse.ts";
import { clipped, dot, filled, joined, normInf } from "../../../linalg/vector.ts";
import { type PrimalDualPoint, type QuadraticProgram, quadraticProgram } from "../../../problems/program.ts";
import { auxiliaryMonitor, type Monitor } from "../../monitor.ts";
import { REGULARIZATIONS } from "./regularization.ts";
import { Run } from "./run.ts";

/** An interior point has noise where a ray has zeros. These shares of the largest entry are tried as the divide. */
const NOISE_LEVELS = [0, 1e-14, 1e-11, 1e-8, 1e-5];
const PATIENCE = 12;

/** The ray with a largest entry of 1 and as little cut away as the checker needs to verify it. */
function cleaned(ray: Float64Array, verifies: (ray: Float64Array) => boolean): Float64Array | undefined {
  const size = normInf(ray);
  if (!(size > 0 && size < Infinity)) return undefined;
  for (const level of NOISE_LEVELS) {
    const candidate = ray.map((entry) => (Math.abs(entry) > level * size ? entry / size : 0));
    if (verifies(candidate)) return candidate;
  }
  return undefined;
}

export function asFarkasRay(program: QuadraticProgram, y: Float64Array): Float64Array | undefined {
  return cleaned(withValidSigns(y, program.constraints), (ray) => checkFarkas(program, ray).verified);
}

function recession(limits: Float64Array): Float64Array {
  return limits.map((limit) => (Number.isFinite(limit) ? 0 : limit));
}

export function asDirection(program: QuadraticProgram, direction: Float64Array): Float64Array | undefined {
  const { lower, upper } = program.variables;
  return cleaned(
    clipped(direction, recession(lower), recession(upper)),
    (ray) => checkDirection(program, ray).verified,
  );
}

/** Follows an auxiliary LP, which always has a solution, until `extract` finds what is sought in a point. */
function search<T>(
  auxiliary: QuadraticProgram,
  monitor: Monitor,
  extract: (point: PrimalDualPoint) => T | undefined,
): T | undefined {
  let found: T | undefined;
  const errorOf = (point: PrimalDualPoint): number => {
    found ??= extract(point);
    return found === undefined ? Infinity : 0;
  };
  for (const regularization of REGULARIZATIONS) {
    const settings = { presolve: true, polish: true, tolerance: 1e-6, regularization, errorOf };
    if (new Run(auxiliary, settings, monitor).follow(PATIENCE)) break;
  }
  return found;
}

/** The LP that minimizes the sum of the rows' violations, each counted in its own unit. A unit of zero keeps a row hard. */
export function elasticProgram(program: QuadraticProgram, unit: Float64Array): QuadraticProgram {
  const { A, variables, constraints } = program;
  const entries = new Triplets();
  entries.addBlock(A, 0, 0);
  let columns = A.columns;
  for (let i = 0; i < A.rows; i++) {
    if (unit[i] === 0) continue;
    if (constraints.lower[i] > -Infinity) entries.add(i, columns++, unit[i]);
    if (constraints.upper[i] < Infinity) entries.add(i, columns++, -unit[i]);
  }
  const added = columns - A.columns;
  return quadraticProgram({
    c: joined(new Float64Array(A.columns), filled(added, 1)),
    Q: zeroMatrix(columns, columns),
    A: entries.toMatrix(A.rows, columns),
    variables: {
      lower: joined(variables.lower, new Float64Array(added)),
      upper: joined(variables.upper, filled(added, Infinity)),
    },
    constraints,
  });
}

/** Minimizes the sum of the rows' violations. If that is not zero, the multipliers are a Farkas ray. */
export function decideFeasibility(
  program: QuadraticProgram,
  tolerance: number,
  monitor: Monitor,
): { farkas: Float64Array } | { feasible: Float64Array } | undefined {
  const { A } = program;
  const elastic = elasticProgram(
    program,
    equilibrate(A, program.Q).row.map((factor) => 1 / factor),
  );
  let feasible: Float64Array | undefined;
  const decision = search(elastic, auxiliaryMonitor(monitor, "feasibility"), (point) => {
    const farkas = asFarkasRay(program, point.y);
    if (farkas) return { farkas };
    const x = point.x.slice(0, A.columns);
    const violation = primalResidual(program, x).relative;
    if (violation <= tolerance) feasible = x;
    // A violation just within the tolerance may yet be proved to be real.
    return violation <= Math.min(tolerance, 1e-12) ? { feasible: x } : undefined;
  });
  return decision ?? (feasible && { feasible });
}

/** Minimizes c'd over the directions of bounded length along which no limit is met and Qd = 0. */
export function findDescentRay(program: QuadraticProgram, monitor: Monitor): Float64Array | undefined {
  const { A, Q, c, variables, constraints } = program;
  const { column: columnScale } = equilibrate(A, Q);
  const entries = new Triplets();
  entries.addBlock(A, 0, 0);
  entries.addBlock(Q, A.rows, 0);
  const directions = quadraticProgram({
    c,
    Q: zeroMatrix(Q.rows, Q.columns),
    A: entries.toMatrix(A.rows + Q.rows, A.columns),
    variables: {
      lower: recession(variables.lower).map((limit, j) => Math.max(limit, -columnScale[j])),
      upper: recession(variables.upper).map((limit, j) => Math.min(limit, columnScale[j])),
    },
    constraints: {
      lower: joined(recession(constraints.lower), new Float64Array(Q.rows)),
      upper: joined(recession(constraints.upper), new Float64Array(Q.rows)),
    },
  });
  const negligible = 1e-13 * dot(c.map(Math.abs), columnScale);
  const outcome = search(directions, auxiliaryMonitor(monitor, "ray"), ({ x }) => {
    return asDirection(program, x) ?? (Math.abs(dot(c, x)) <= negligible ? "none" : undefined);
  });
  return outcome === "none" ? undefined : outcome;
}

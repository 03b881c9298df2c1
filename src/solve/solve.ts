import { certify } from "../certify/certify.ts";
import type { Claim } from "../certify/claim.ts";
import { findCrossedLimits } from "../certify/rays.ts";
import { isConclusive, type Verdict } from "../certify/verdict.ts";
import { type Budget, Interrupted, withBudget } from "../linalg/budget.ts";
import { clipped } from "../linalg/vector.ts";
import type { CommonOptions } from "../methods/method.ts";
import type { Point, Problem } from "../problems/program.ts";
import { defaultTolerance } from "../problems/structure.ts";
import { plan, type Step } from "./plan.ts";
import { type Host, Supervisor } from "./progress.ts";
import type { SolveRequest } from "./request.ts";
import { type Attempt, answerOf, type Result } from "./result.ts";

const SILENT: Host = { isCancelled: (): boolean => false, progress: (): void => {} };
/** What the optional parts of a report may take after a cancel or the time limit, in milliseconds. */
const REPORT_GRACE = 200;

/** Runs the planned methods until the checker finds an answer conclusive, and returns the best. */
export async function solve(request: SolveRequest, host: Host = SILENT): Promise<Result> {
  const { problem, options } = request;
  const steps = plan(request);
  await steps[0].method.prepare?.();
  const started = performance.now();
  const deadline = started + 1000 * options.timeLimit;
  const common = { tolerance: options.tolerance ?? defaultTolerance(problem), seed: options.seed ?? 0 };
  const stats = { iterations: 0, readSeconds: request.readSeconds, solveSeconds: 0, checkSeconds: 0 };
  const attempts: Attempt[] = [];
  let best: { method: string; verdict: Verdict; claim: Claim } | undefined;
  let failure: unknown;
  let stop: Claim["stop"] | undefined;

  for (const step of steps) {
    const method = step.method.id;
    await step.method.prepare?.();
    const begun = performance.now();
    const share = step === steps.at(-1) ? 1 : step.timeShare;
    const supervisor = new Supervisor(request, host, method, started, begun + share * (deadline - begun));
    try {
      const claim = runStep(problem, step, common, supervisor);
      const solved = performance.now();
      stats.solveSeconds += (solved - begun) / 1000;
      const isOver = claim.stop === "cancelled" || claim.stop === "iteration_limit" || solved >= deadline;
      if (isOver) host.stopping?.();
      const verdict = withBudget(reportBudget(request, host, deadline), () =>
        certify(problem, claim, common.tolerance),
      );
      stats.checkSeconds += (performance.now() - solved) / 1000;
      attempts.push({ method, status: verdict.status, summary: verdict.report.summary, ...effort(supervisor, begun) });
      const conclusive = isConclusive(verdict.status, problem.sense !== "none");
      if (!best || conclusive || isBetter(verdict, best.verdict)) best = { method, verdict, claim };
      if (isOver && !conclusive && best.claim !== claim) stop = claim.stop;
      if (conclusive || isOver) break;
    } catch (error) {
      failure ??= error;
      attempts.push({ method, status: "failed", summary: (error as Error).message, ...effort(supervisor, begun) });
    }
  }
  if (!best) throw failure;
  const { method, claim } = best;
  // The point is an earlier method's, but what ended the job is the last one's limit.
  const verdict = stop
    ? withBudget(reportBudget(request, host, deadline), () => certify(problem, { ...claim, stop }, common.tolerance))
    : best.verdict;
  for (const attempt of attempts) stats.iterations += attempt.iterations;
  const { status, ...answer } = answerOf(problem, verdict);
  return { status, method, ...answer, stats, attempts };
}

function effort({ iterations }: Supervisor, begun: number): Pick<Attempt, "iterations" | "seconds"> {
  return { iterations, seconds: (performance.now() - begun) / 1000 };
}

function runStep(problem: Problem, { run, options }: Step, common: CommonOptions, supervisor: Supervisor): Claim {
  if (findCrossedLimits(problem)) return { stop: "infeasible" };
  try {
    return withBudget(supervisor, () => run(options, common, supervisor));
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    return { stop: error.reason, point: supervisor.bestPoint() ?? common.start ?? firstPoint(problem) };
  } finally {
    supervisor.flush();
  }
}

/** The best point of a method that was stopped before it had one. */
function firstPoint({ start, variables: { lower, upper } }: Problem): Point {
  return { x: clipped(start ?? new Float64Array(lower.length), lower, upper) };
}

function reportBudget({ limits }: SolveRequest, host: Host, deadline: number): Budget {
  const graceEnds = performance.now() + REPORT_GRACE;
  return {
    memoryBytes: limits.memoryBytes,
    checkpoint(): void {
      const now = performance.now();
      if (now < graceEnds || (now < deadline && !host.isCancelled())) return;
      host.stopping?.();
      throw new Interrupted("time_limit");
    },
  };
}

/** Of two inconclusive answers: a feasible one, then the lower objective; or else the less infeasible one. */
function isBetter(verdict: Verdict, other: Verdict): boolean {
  const violation = ({ report }: Verdict): number => {
    const worst = Math.max(report.kkt?.primal.relative ?? Infinity, report.kkt?.integrality?.relative ?? 0);
    return worst <= (report.tolerance ?? 0) ? 0 : worst;
  };
  if (violation(verdict) !== violation(other)) return violation(verdict) < violation(other);
  return (verdict.objective ?? Infinity) < (other.objective ?? Infinity);
}

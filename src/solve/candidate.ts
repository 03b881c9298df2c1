import type { Claim } from "../certify/claim.ts";
import { isConclusive, type Verdict } from "../certify/verdict.ts";
import type { Step } from "./plan.ts";

/** One run's answer, with the checker's word on it. */
export interface Candidate {
  readonly step: Step;
  readonly claim: Claim;
  readonly verdict: Verdict;
}

export function isGlobal(status: Verdict["status"]): boolean {
  return status === "optimal" || status === "infeasible" || status === "unbounded";
}

/** Whether no other method could add anything. */
export function isFinal({ step, verdict }: Candidate): boolean {
  return isConclusive(verdict.status, step.view.problem.sense !== "none");
}

/** Of two answers: a conclusive one, then a feasible one, then the lower objective; or else the less infeasible. */
export function better(a: Candidate | undefined, b: Candidate): Candidate {
  if (!a) return b;
  const [left, right] = [rankOf(a), rankOf(b)];
  const first = left.findIndex((entry, k) => entry !== right[k]);
  return right[first] < left[first] ? b : a;
}

/** Lower is better, in the first entry that differs. */
function rankOf(candidate: Candidate): number[] {
  const { status, report, objective = Infinity } = candidate.verdict;
  const worst = Math.max(report.kkt?.primal.relative ?? Infinity, report.kkt?.integrality?.relative ?? 0);
  const isFeasible = worst <= (report.tolerance ?? 0) || status === "diverging";
  const violation = isFeasible ? 0 : status === "locally_infeasible" ? Number.MIN_VALUE : worst;
  return [isGlobal(status) ? 0 : isFinal(candidate) ? 1 : 2, violation, objective];
}

import type { SaddleSystem } from "../../../linalg/saddle-system.ts";

/** How a factorization is kept from breaking down. Refinement against the exact system removes most of its effect. */
export interface Regularization {
  /** Added to the variables' diagonal in the normal equations. The augmented system takes at least 1e-12. */
  readonly shift: number;
  /** A pivot below this share of its terms is noise. */
  readonly tinyPivot: number;
}

/** The first lets variables grow huge; the second, tried after a stall, keeps more digits of a nearly singular system. */
export const REGULARIZATIONS: readonly Regularization[] = [
  { shift: 1e-14, tinyPivot: 1e-13 },
  { shift: 1e-10, tinyPivot: 1e-15 },
];

/** In the normal equations a lost pivot marks a dependent row, which is dropped. Elsewhere it is only perturbed. */
export function factorizeRegularized(system: SaddleSystem, { shift, tinyPivot: tiny }: Regularization): void {
  if (system.isNormal) system.factorize(shift, 1e-30, { tiny, replacement: 1e30, forceSigns: true });
  else system.factorize(Math.max(shift, 1e-12), 1e-10, { tiny, replacement: 1e-12, forceSigns: true });
}

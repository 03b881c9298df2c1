import { addScaled, difference, dot, scaled } from "../../../linalg/vector.ts";
import { KelleyProgram, type Plane } from "../proof/kelley.ts";
import type { Frame } from "./subspace.ts";

interface PastCut {
  readonly centre: Float64Array;
  readonly normal: Float64Array;
  /** Left out for a cut by the function, at a feasible centre. */
  violation: number | undefined;
}

/** The last cuts of a search for a saddle point, in the frame's coordinates. */
export class CutHistory {
  private readonly frame: Frame;
  private readonly cuts: PastCut[] = [];
  private readonly capacity: number;
  private count = 0;

  constructor(frame: Frame) {
    this.frame = frame;
    this.capacity = 30 * (frame.centre.length + 2);
  }

  add(centre: Float64Array, normal: Float64Array, violation: number | undefined): void {
    const slot = this.count++ % this.capacity;
    this.cuts[slot] ??= { centre: centre.slice(), normal: normal.slice(), violation };
    this.cuts[slot].centre.set(centre);
    this.cuts[slot].normal.set(normal);
    this.cuts[slot].violation = violation;
  }

  points(): Float64Array[] {
    return this.cuts.map(({ centre }) => this.frame.lift(centre));
  }

  /**
   * Our addition, after Nemirovski, Onn and Rothblum, "Accuracy certificates for computational problems with convex
   * structure" (2010). The centres need not converge, as for a bilinear function. But under the weights with which
   * the cuts nearly cancel, the mean of the feasible centres has a small duality gap.
   */
  average(): Float64Array {
    const { frame, cuts } = this;
    const last = cuts[(this.count - 1) % this.capacity].centre;
    const planes = cuts.map(({ centre, normal, violation }): Plane & { offset: Float64Array } => {
      const offset = difference(centre, last);
      return {
        offset,
        slope: normal,
        level: (violation ?? 0) - dot(normal, offset),
        share: violation === undefined ? 1 : 0,
      };
    });
    const mean = last.slice();
    if (planes.some(({ share }) => share)) {
      const kelley = new KelleyProgram<(typeof planes)[number]>(last.length);
      kelley.solve(planes, scaled(frame.axes, -frame.radius), scaled(frame.axes, frame.radius), 0);
      for (const [{ offset, share }, weight] of kelley.weights()) addScaled(mean, share * weight, offset);
    }
    return frame.lift(mean);
  }
}

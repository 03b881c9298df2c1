/** What a claim may carry for this part of the checker, and the certificates and fields that it adds to a report. */
export interface SeparableEvidence {
  /**
   * For a model that is a quadratic plus norms: the multipliers of its constraints, and then minus a subgradient of
   * each norm at its argument. At a kink of a Euclidean norm, no gradient can show that a point is optimal.
   */
  readonly compositeMultipliers?: Float64Array;
}

export const SEPARABLE_CERTIFICATES = [] as const;
export const SEPARABLE_REPORT = {};

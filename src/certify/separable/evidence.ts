/** What a claim may carry for this part of the checker. */
export interface SeparableEvidence {
  /**
   * For a model that is a quadratic plus norms: the multipliers of its constraints, and then minus a subgradient of
   * each norm at its argument. At a kink of a Euclidean norm, no gradient can show that a point is optimal.
   */
  readonly compositeMultipliers?: Float64Array;
}

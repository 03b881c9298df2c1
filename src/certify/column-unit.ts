/** A variable's unit is at most so many times its own slope, which no tolerance in use can then overlook. */
const MAX_RATIO = 1e4;
/** A slope below this share of the objective's unit is taken for noise in the data. */
const NOISE = 1e-13;

/**
 * What a variable's entry of the dual residual is measured against, at least. `slope` is the size of the objective's
 * derivatives by that variable, and `coefficient` its largest in a constraint, through which multipliers act on it.
 */
export function columnUnit(objectiveUnit: number, slope: number, coefficient: number): number {
  const unit = Math.min(objectiveUnit, Math.max(slope, objectiveUnit * coefficient) || 1);
  return slope > NOISE * objectiveUnit ? Math.min(unit, MAX_RATIO * slope) : unit;
}

/** A model in x[0] .. x[n - 1], from its start. */
export function smooth(minimize: string | undefined, constraints: string[], start: number[], bounds = {}) {
  return { type: "model", variables: { x: { size: start.length, start, ...bounds } }, minimize, constraints };
}

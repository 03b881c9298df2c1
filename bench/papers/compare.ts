/** One line of an experiment: the paper's figure, ours, and the reason where they differ. */
export function compare(what: string, paper: string | number, ours: string | number, reason?: string): void {
  console.log(
    `${what.padEnd(52)} paper ${String(paper).padEnd(14)} ours ${String(ours).padEnd(14)} ${reason ?? ""}`.trimEnd(),
  );
}

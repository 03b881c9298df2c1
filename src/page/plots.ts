import type Plot from "uplot";
import type { Progress } from "../client/index.ts";
import { element } from "./dom.ts";

declare const uPlot: typeof Plot;

export interface Curve {
  readonly label: string;
  readonly progress: readonly Progress[];
}

interface Line {
  readonly label: string;
  readonly points: ReadonlyMap<number, number>;
}

const COLOURS = ["#1457b8", "#c2410c", "#15803d", "#7e22ce", "#a16207", "#be185d", "#0e7490", "#475569"];
const RESIDUALS = ["primal", "dual", "gap", "e1"] as const;
/** A residual of zero is drawn here. */
const FLOOR = 1e-16;

function line(label: string, progress: readonly Progress[], read: (record: Progress) => number | undefined): Line {
  const points = progress.map((record): [number, number] => [record.iteration, Number(read(record))]);
  return { label, points: new Map(points.filter(([, value]) => Number.isFinite(value))) };
}

function largestResidual(record: Progress, names: readonly (typeof RESIDUALS)[number][]): number | undefined {
  const values = names.flatMap((name) => record[name] ?? []);
  return values.length > 0 ? Math.max(FLOOR, ...values) : undefined;
}

/** One chart. It is built again when its lines or its width change, and otherwise only given new data. */
class Chart {
  readonly box = element("div", {});
  private readonly title: string;
  private readonly isLog: boolean;
  private plot: Plot | undefined;
  private shape = "";

  constructor(title: string, isLog: boolean) {
    this.title = title;
    this.isLog = isLog;
  }

  draw(all: readonly Line[]): void {
    const lines = all.filter(({ points }) => points.size > 0);
    const iterations = [...new Set(lines.flatMap(({ points }) => [...points.keys()]))].sort((a, b) => a - b);
    const data: Plot.AlignedData = [
      iterations,
      ...lines.map(({ points }) => iterations.map((k) => points.get(k) ?? null)),
    ];
    const shape = JSON.stringify([this.box.clientWidth, ...lines.map(({ label }) => label)]);
    if (shape === this.shape) {
      this.plot?.setData(data);
      return;
    }
    this.shape = shape;
    this.plot?.destroy();
    const write = (value: number | null): string =>
      value === null ? "" : this.isLog ? value.toExponential(0) : String(Number(value.toPrecision(5)));
    const series = lines.map(
      ({ label }, k): Plot.Series => ({
        label,
        stroke: COLOURS[all.indexOf(lines[k]) % COLOURS.length],
        width: 2,
        spanGaps: true,
        value: (_, value) => write(value),
      }),
    );
    const decades = (_: Plot, _axis: number, least: number, most: number): number[] => {
      const [from, to] = [least, most].map((value) => Math.round(Math.log10(value)));
      const stride = Math.ceil((to - from + 1) / 7);
      return Array.from({ length: Math.floor((to - from) / stride) + 1 }, (_, k) => 10 ** (to - k * stride)).reverse();
    };
    const options: Plot.Options = {
      title: this.title,
      width: this.box.clientWidth,
      height: 210,
      scales: { x: { time: false }, y: this.isLog ? { distr: 3 } : {} },
      series: [{ label: "iteration", value: (_, value) => String(value ?? "") }, ...series],
      axes: [
        {
          size: 30,
          incrs: [1, 2, 5]
            .flatMap((step) => [1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7].map((power) => step * power))
            .sort((a, b) => a - b),
        },
        {
          size: 64,
          values: (_, ticks) => ticks.map(write),
          ...(this.isLog && { splits: decades, filter: (_: Plot, ticks: number[]) => ticks }),
        },
      ],
    };
    this.plot = lines.length > 0 ? new uPlot(options, data, this.box) : undefined;
  }
}

/** The objective, and the residuals on a log scale: each of one run, or the largest of each of several. */
export class Plots {
  private readonly objective = new Chart("Objective", false);
  private readonly residuals = new Chart("Residuals", true);

  constructor(parent: HTMLElement) {
    parent.append(this.objective.box, this.residuals.box);
  }

  draw(curves: readonly Curve[]): void {
    this.objective.draw(curves.map(({ label, progress }) => line(label, progress, ({ objective }) => objective)));
    this.residuals.draw(
      curves.length === 1
        ? RESIDUALS.map((name) => line(name, curves[0].progress, (record) => largestResidual(record, [name])))
        : curves.map(({ label, progress }) => line(label, progress, (record) => largestResidual(record, RESIDUALS))),
    );
  }
}

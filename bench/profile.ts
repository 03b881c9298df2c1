import { writeFileSync } from "node:fs";
import { join } from "node:path";

/** Seconds by problem, with nothing for a failure. */
export type Times = readonly (number | undefined)[];

const [WIDTH, HEIGHT, LEFT, TOP, PLOT_WIDTH, PLOT_HEIGHT] = [400, 260, 44, 28, 340, 190];
const DOUBLINGS = 6;
const COLOURS = ["#1457b8", "#c2410c"];
const SHIFT = 0.01;

/** Draws a performance profile: the share of problems that each solver ends within a factor of the faster one's time. */
export function drawProfile(folder: string | undefined, set: string, solvers: Readonly<Record<string, Times>>): void {
  if (folder === undefined) return;
  const all = Object.values(solvers);
  const x = (ratio: number): string => (LEFT + (PLOT_WIDTH * Math.log2(ratio)) / DOUBLINGS).toFixed(1);
  const y = (share: number): string => (TOP + PLOT_HEIGHT * (1 - share)).toFixed(1);
  const text = (
    left: string | number,
    top: string | number,
    words: string,
    style: string = 'text-anchor="middle"',
  ): string => `<text x="${left}" y="${top}" ${style}>${words}</text>`;
  const grid = [
    ...Array.from(
      { length: DOUBLINGS + 1 },
      (_, k) =>
        `<path d="M${x(2 ** k)} ${TOP}v${PLOT_HEIGHT}" stroke="#ddd"/>${text(x(2 ** k), HEIGHT - 27, `${2 ** k}`)}`,
    ),
    ...[0, 0.25, 0.5, 0.75, 1].map(
      (share) =>
        `<path d="M${LEFT} ${y(share)}h${PLOT_WIDTH}" stroke="#ddd"/>${text(LEFT - 20, Number(y(share)) + 4, `${100 * share}%`)}`,
    ),
  ];
  const curves = Object.entries(solvers).map(([name, times], k) => {
    const ratios = times.map(
      (time, i) => ((time ?? Infinity) + SHIFT) / (Math.min(...all.map((other) => other[i] ?? 1e9)) + SHIFT),
    );
    const within = ratios.filter((ratio) => ratio <= 2 ** DOUBLINGS).sort((a, b) => a - b);
    const steps = within.flatMap((ratio, i) =>
      within[i + 1] === ratio ? [] : `H${x(ratio)}V${y((i + 1) / times.length)}`,
    );
    const label = text(
      LEFT + PLOT_WIDTH - 8,
      TOP + PLOT_HEIGHT - 28 + 16 * k,
      name,
      `text-anchor="end" fill="${COLOURS[k]}"`,
    );
    return `<path d="M${LEFT} ${y(0)}${steps.join("")}H${LEFT + PLOT_WIDTH}" fill="none" stroke="${COLOURS[k]}" stroke-width="2"/>${label}`;
  });
  const picture = [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" font-family="sans-serif" font-size="12">`,
    `<title>Performance profile on ${set}</title><rect width="${WIDTH}" height="${HEIGHT}" fill="white"/>`,
    text(WIDTH / 2, 17, set, 'text-anchor="middle" font-weight="bold"'),
    text(WIDTH / 2, HEIGHT - 8, "within this factor of the faster solver"),
    ...grid,
    ...curves,
    "</svg>\n",
  ];
  writeFileSync(join(folder, `profile-${set}.svg`), picture.join("\n"));
}

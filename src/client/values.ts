import type { Answer } from "../solve/result.ts";

/** Each variable's name and value. */
export function namedValues({ x = [], variables }: Pick<Answer, "x" | "variables">): [name: string, value: number][] {
  if (!variables) return x.map((value, j) => [`x[${j}]`, value]);
  return Object.entries(variables).flatMap(([name, value]): [string, number][] => {
    if (!Array.isArray(value)) return [[name, value]];
    return value.flatMap((entry, i): [string, number][] =>
      Array.isArray(entry) ? entry.map((inner, j) => [`${name}[${i},${j}]`, inner]) : [[`${name}[${i}]`, entry]],
    );
  });
}

import { highs } from "./integer/highs/method.ts";
import type { Method } from "./method.ts";
import { interiorPoint } from "./quadratic/interior-point/method.ts";

// biome-ignore format: one line a method
export const METHODS: readonly Method[] = [
  interiorPoint,
  highs,
];

export function methodById(id: string): Method | undefined {
  return METHODS.find((method) => method.id === id);
}

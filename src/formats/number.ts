import { quote } from "../input-error.ts";

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?$/;
const INFINITE = /^[+-]?inf(inity)?$/i;

/** A decimal number as files write it, with Fortran's D exponent and "inf" allowed; NaN for anything else. */
export function parseNumber(token: string): number {
  const value = Number(token);
  // Number() also reads "", "0x1F", "0b1" and "0o7".
  const second = token.charCodeAt(1) | 32;
  if (!Number.isNaN(value) && token.length > 0 && second !== 120 && second !== 98 && second !== 111) return value;
  if (token.length < 400 && DECIMAL.test(token)) return Number(token.replace(/d/i, "e"));
  if (INFINITE.test(token)) return token.startsWith("-") ? -Infinity : Infinity;
  return NaN;
}

/** The reason and the remedy for a token that should have been a number. */
export function explainBadNumber(token: string): [string, string | undefined] {
  const remedy = /^[+-]?[\d.]*,\d/.test(token) ? "Write a decimal point, and no separator of thousands." : undefined;
  return [`Expected a number, but found ${quote(token)}.`, remedy];
}

import { InputError } from "../../input-error.ts";
import type { Problem } from "../../problems/program.ts";

export function readSdpa(_text: string): Problem {
  throw new InputError({}, "The SDPA format is not supported.");
}

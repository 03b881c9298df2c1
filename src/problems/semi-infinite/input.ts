import { InputError } from "../../input-error.ts";
import type { ModelInput } from "../model/schema.ts";
import type { Problem } from "../program.ts";

export function readSemiInfinite(_input: ModelInput): Problem {
  throw new InputError({ path: "problem.constraints" }, "forAll constraints are not supported.");
}

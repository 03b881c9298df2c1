import { InputError, placeOf, quote } from "../problems/input-error.ts";
import type { Problem } from "../problems/program.ts";
import { decodeText, unzip } from "./bytes.ts";
import { parseJson } from "./json.ts";
import { readLp } from "./lp/read.ts";
import { readMps } from "./mps/read.ts";

export const FORMATS = ["json", "mps", "lp"] as const;
export type Format = (typeof FORMATS)[number];

/** A problem file, or JSON that is yet to be validated. */
export type Body =
  | { readonly format: "json"; readonly json: unknown }
  | { readonly format: Exclude<Format, "json">; readonly problem: Problem };

export const DEFAULT_MAX_UNZIPPED_BYTES = 500 * 2 ** 20;

/** Reads a body, gzipped or not. Unless `format` is given, it is recognised from the bytes. */
export function readBody(
  bytes: Uint8Array,
  format?: Format,
  maxUnzippedBytes: number = DEFAULT_MAX_UNZIPPED_BYTES,
): Body {
  const text = decodeText(unzip(bytes, maxUnzippedBytes));
  const chosen = format ?? recognise(text);
  if (chosen === "json") return { format: chosen, json: parseJson(text) };
  return { format: chosen, problem: chosen === "mps" ? readMps(text) : readLp(text) };
}

function recognise(text: string): Format {
  const first = /^[^\S\n]*([^\s*].*)/m.exec(text);
  if (!first) {
    const remedy = text.startsWith("*")
      ? "With curl, use --data-binary: -d strips the line ends."
      : "Send JSON or a problem file.";
    throw new InputError({}, "The body holds no problem.", remedy);
  }
  const line = first[1];
  if (/^[{[]/.test(line)) return "json";
  if (/^(NAME|ROWS|OBJSENSE|OBJNAME)\b/i.test(line)) return "mps";
  if (/^(\\|(min|max)(imi[sz]e|imum)?\b)/i.test(line)) return "lp";
  throw new InputError(
    { line: placeOf(text, first.index).line },
    `The body begins with ${quote(line)}, which starts no format that Karush reads.`,
    `The formats are ${FORMATS.join(", ")}; ?format= names one.`,
  );
}

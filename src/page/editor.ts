import type { Body, ProblemDetails } from "../client/index.ts";

/** A file beyond this size, or one that is not plain UTF-8, is sent as it is and not shown. */
const EDITABLE_BYTES = 500_000;

/** JSON with each short array or object on one line. */
export function laidOut(value: unknown, indent: string = ""): string {
  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const entries = Object.entries(value).map(
    ([key, entry]) => (isList ? "" : `${JSON.stringify(key)}: `) + laidOut(entry, inner),
  );
  const [open, close] = isList ? "[]" : "{}";
  const flat = entries.join(", ");
  const isShort =
    !flat.includes("\n") &&
    (flat.length + indent.length < 56 ||
      (isList && value.every((entry) => typeof entry !== "object" && typeof entry !== "string")));
  return isShort ? open + flat + close : `${open}\n${inner}${entries.join(`,\n${inner}`)}\n${indent}${close}`;
}

/** The problem's text, or a file that stands in for it until something is typed. */
export class Editor {
  private readonly area: HTMLTextAreaElement;
  private file: Blob | undefined;

  constructor(area: HTMLTextAreaElement) {
    this.area = area;
  }

  setText(text: string): void {
    this.file = undefined;
    this.area.value = text;
    this.area.placeholder = "";
  }

  async setFile(file: Blob, name: string): Promise<void> {
    const text = file.size <= EDITABLE_BYTES ? await file.text() : undefined;
    const isPlain = text !== undefined && !text.includes("\0") && !text.includes("\ufffd");
    this.setText(isPlain ? text : "");
    if (isPlain) return;
    this.file = file;
    this.area.placeholder = `${name} (${file.size} bytes) will be sent as it is.`;
  }

  /** With `withoutMethod`, a method that the text names is taken out, with its options, to make way for another. */
  body(withoutMethod: boolean): Body {
    const text = this.area.value;
    if (text === "" && this.file) return this.file;
    try {
      const { method, options = {}, ...rest } = JSON.parse(text);
      const { tolerance, timeLimit, maxIterations, seed, starts } = options;
      return withoutMethod && method
        ? { ...rest, options: { tolerance, timeLimit, maxIterations, seed, starts } }
        : text;
    } catch {
      return text;
    }
  }

  /** Puts the cursor on a fault that has a line. */
  point({ line, column = 1 }: ProblemDetails): void {
    if (!line) return;
    const offset = this.area.value.split("\n", line - 1).reduce((sum, text) => sum + text.length + 1, column - 1);
    this.area.focus();
    this.area.setSelectionRange(offset, offset + 1);
  }
}

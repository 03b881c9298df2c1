import { InputError, placeOf, quote } from "../input-error.ts";
import { isSpace } from "./bytes.ts";

const MAX_DEPTH = 64;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WORDS: readonly [string, unknown][] = [
  ["true", true],
  ["false", false],
  ["null", null],
  ["Infinity", "Infinity"],
  ["-Infinity", "-Infinity"],
];

/**
 * JSON.parse lets the last of two equal keys win in silence, and often cannot say where a fault is. This parser refuses
 * the first and gives line and column. It also reads Python's bare Infinity, as the string that limits accept.
 * Objects have no prototype, so any key is only a key.
 */
export function parseJson(text: string): unknown {
  return new JsonParser(text).document();
}

class JsonParser {
  private readonly text: string;
  private offset = 0;

  constructor(text: string) {
    this.text = text;
  }

  document(): unknown {
    const value = this.value(0);
    if (this.peek() !== undefined) this.expected("the end of the JSON text");
    return value;
  }

  private peek(): string | undefined {
    while (isSpace(this.text.charCodeAt(this.offset))) this.offset++;
    return this.text[this.offset];
  }

  private take(symbol: string): boolean {
    if (this.peek() !== symbol) return false;
    this.offset++;
    return true;
  }

  private value(depth: number): unknown {
    if (depth > MAX_DEPTH) this.fail(`The JSON is nested more than ${MAX_DEPTH} deep.`);
    const first = this.peek();
    if (first === "{") return this.object(depth);
    if (first === "[") return this.array(depth);
    if (first === '"') return this.string();
    NUMBER.lastIndex = this.offset;
    if (NUMBER.test(this.text)) {
      const value = Number(this.text.slice(this.offset, NUMBER.lastIndex));
      this.offset = NUMBER.lastIndex;
      return Number.isFinite(value) ? value : String(value);
    }
    for (const [word, value] of WORDS) {
      if (!this.text.startsWith(word, this.offset)) continue;
      this.offset += word.length;
      return value;
    }
    if (this.text.startsWith("NaN", this.offset)) this.fail("NaN is not a value.", "For an absent limit, write null.");
    return this.expected("a value");
  }

  private object(depth: number): Record<string, unknown> {
    const object: Record<string, unknown> = Object.create(null);
    this.offset++;
    if (this.take("}")) return object;
    do {
      if (this.peek() !== '"') this.expected("a key in double quotes");
      const keyOffset = this.offset;
      const key = this.string();
      if (key in object) throw new InputError(placeOf(this.text, keyOffset), `The key ${quote(key)} appears twice.`);
      if (!this.take(":")) this.expected('":"');
      object[key] = this.value(depth + 1);
    } while (this.take(","));
    if (!this.take("}")) this.expected('"," or "}"');
    return object;
  }

  private array(depth: number): unknown[] {
    const array: unknown[] = [];
    this.offset++;
    if (this.take("]")) return array;
    do array.push(this.value(depth + 1));
    while (this.take(","));
    if (!this.take("]")) this.expected('"," or "]"');
    return array;
  }

  private string(): string {
    const { text } = this;
    let end = this.offset + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    if (end >= text.length) this.fail("This string is never closed.", "Is the body cut off?");
    try {
      const value: string = JSON.parse(text.slice(this.offset, end + 1));
      this.offset = end + 1;
      return value;
    } catch {
      return this.fail("This string holds a line break, a control character or a bad escape.");
    }
  }

  private expected(what: string): never {
    if (this.offset >= this.text.length) this.fail(`Expected ${what}, but the JSON ends here.`, "Is the body cut off?");
    const isDecimalComma = /^\d,\d/.test(this.text.slice(this.offset - 2, this.offset + 1));
    const remedy = isDecimalComma ? "Write a decimal point, not a comma." : undefined;
    return this.fail(`Expected ${what}, but found ${quote(this.text.slice(this.offset, this.offset + 12))}.`, remedy);
  }

  private fail(reason: string, remedy?: string): never {
    throw new InputError(placeOf(this.text, this.offset), reason, remedy);
  }
}

import { InputError, type Place, quote } from "../../input-error.ts";
import { explainBadNumber, parseNumber } from "../number.ts";

/** The numbers of an SDPA file, line by line. Commas and brackets are blanks; `"`, `*` and `=` start a comment. */
export class Lines {
  private readonly lines: readonly string[];
  private line = 0;
  private tokens: readonly string[] = [];
  private next = 0;

  constructor(text: string) {
    this.lines = text.split("\n");
  }

  get place(): Place {
    return { line: this.line };
  }

  fail(reason: string, remedy?: string): never {
    throw new InputError(this.place, reason, remedy);
  }

  /** Moves to the next line that holds anything. False at the end of the file. */
  advance(): boolean {
    this.next = 0;
    for (let k = this.line; k < this.lines.length; k++) {
      const comment = this.lines[k].search(/["*=]/);
      this.tokens = (comment < 0 ? this.lines[k] : this.lines[k].slice(0, comment)).match(/[^\s,(){}]+/g) ?? [];
      if (this.tokens.length === 0) continue;
      this.line = k + 1;
      return true;
    }
    return false;
  }

  /** How many fields of this line are unread. */
  get remaining(): number {
    return this.tokens.length - this.next;
  }

  /** The next number, from this line or a later one. */
  number(what: string): number {
    if (this.remaining === 0 && !this.advance()) this.fail(`The file ends before ${what}.`);
    const token = this.tokens[this.next++];
    const value = parseNumber(token);
    if (Number.isNaN(value)) this.fail(...explainBadNumber(token));
    if (!Number.isFinite(value)) this.fail(`Expected a finite number for ${what}, but found ${quote(token)}.`);
    return value;
  }

  integer(what: string, least: number = -Infinity, most: number = Infinity): number {
    const value = this.number(what);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    const range = most < Infinity ? ` from ${least} to ${most}` : least > -Infinity ? ` of at least ${least}` : "";
    return this.fail(`Expected a whole number${range} for ${what}, but found ${value}.`);
  }

  /** Ends an item of the header. Words may follow it on its line, but a further number means a wrong count. */
  endItem(what: string): void {
    if (this.remaining > 0 && !Number.isNaN(parseNumber(this.tokens[this.next])))
      this.fail(`Expected only ${what} here, but found ${quote(this.tokens[this.next])} too.`);
    this.next = this.tokens.length;
  }
}

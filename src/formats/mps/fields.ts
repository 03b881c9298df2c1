import { isSpace } from "../bytes.ts";

/** The words of a line. */
export function freeFields(line: string): string[] {
  const fields: string[] = [];
  for (let i = 0; i < line.length; i++) {
    if (isSpace(line.charCodeAt(i))) continue;
    const start = i;
    while (i < line.length && !isSpace(line.charCodeAt(i))) i++;
    fields.push(line.slice(start, i));
  }
  return fields;
}

/** Where the six fields of fixed MPS begin and end, counted from 0. */
const FIELDS = [
  [1, 3],
  [4, 12],
  [14, 22],
  [24, 36],
  [39, 47],
  [49, 61],
];

/** The fields that are not blank, or undefined if there is text between fields. Names may hold spaces. */
export function fixedFields(line: string): string[] | undefined {
  const fields: string[] = [];
  let previousEnd = 0;
  for (const [start, end] of FIELDS) {
    if (line.slice(previousEnd, start).trim() !== "") return undefined;
    const field = line.slice(start, end).trim();
    if (start >= 14 && field.startsWith("$")) return fields;
    if (field !== "") fields.push(field);
    previousEnd = end;
  }
  // Columns 73 to 80 may hold a card's sequence number.
  return line.slice(previousEnd, 72).trim() === "" ? fields : undefined;
}

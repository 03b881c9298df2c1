import { gunzipSync } from "node:zlib";
import { InputError, TooLargeError } from "../input-error.ts";

/** The bytes themselves, or their content if they are gzipped. */
export function unzip(bytes: Uint8Array, maxBytes: number): Uint8Array {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
  try {
    return gunzipSync(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE") {
      throw new TooLargeError({}, `The body is larger than ${maxBytes} bytes after gunzip.`);
    }
    throw new InputError(
      {},
      `The gzip data is damaged or cut off (${(error as Error).message}).`,
      "With curl, use --data-binary, not -d.",
    );
  }
}

/** Text with "\n" line ends, from UTF-8 or UTF-16 with or without a byte-order mark, or else from Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const text = decode(bytes);
  return text.includes("\r") ? text.replace(/\r{1,3}\n|\r/g, "\n") : text;
}

function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0))
    return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0))
    return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    // Outside streaming mode some versions of Node read this encoding as Latin-1.
    return new TextDecoder("windows-1252").decode(bytes, { stream: true });
  }
}

/** Space, tab, line end, other control characters, and the non-breaking space. */
export function isSpace(code: number): boolean {
  return code <= 32 || code === 0xa0;
}

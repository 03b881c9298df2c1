import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { Busboy } from "@fastify/busboy";
import { errorCodes, type FastifyError, type FastifyRequest } from "fastify";
import { quote } from "../input-error.ts";
import { HttpError } from "./errors.ts";
import type { App } from "./services.ts";

const FORM = "multipart/form-data";
const MAX_PARTS = 32;
/** Node accepts one connection a turn of its event loop, so an upload may take only so much of each turn. */
const BYTES_A_TURN = 2 ** 17;

/** Each chunk is copied to its place as it arrives: joining a large body at its end would hold up other requests. */
class Collector {
  private buffer: Buffer;
  private size = 0;

  constructor(request: FastifyRequest) {
    this.buffer = Buffer.allocUnsafeSlow(Number(request.headers["content-length"] ?? 0));
  }

  add(chunk: Buffer): void {
    const end = this.size + chunk.length;
    if (end > this.buffer.length) this.buffer = Buffer.concat([this.bytes()], 2 * end);
    this.size += chunk.copy(this.buffer, this.size);
  }

  bytes(): Buffer {
    return this.buffer.subarray(0, this.size);
  }
}

/** Runs a reader of the payload, and refuses a body that declares, or reaches, more than the limit. */
function withinLimit(
  read: (request: FastifyRequest, payload: IncomingMessage) => Promise<Buffer>,
): (request: FastifyRequest, payload: IncomingMessage) => Promise<Buffer> {
  return (request, payload) =>
    new Promise((resolve, reject) => {
      const { bodyLimit } = request.routeOptions;
      const fail = (error: FastifyError): void => {
        payload.unpipe().removeAllListeners("data").resume();
        reject(error.statusCode ? error : new HttpError(400, "The body is damaged or cut off."));
      };
      let size = 0;
      if (Number(request.headers["content-length"]) > bodyLimit) throw new errorCodes.FST_ERR_CTP_BODY_TOO_LARGE();
      read(request, payload).then(resolve, fail);
      payload.on("error", fail).on("data", ({ length }: Buffer) => {
        size += length;
        if (size > bodyLimit) fail(new errorCodes.FST_ERR_CTP_BODY_TOO_LARGE());
        else if (size % BYTES_A_TURN < length) {
          payload.pause();
          setImmediate(() => payload.resume());
        }
      });
    });
}

async function readPlain(request: FastifyRequest, payload: IncomingMessage): Promise<Buffer> {
  const collector = new Collector(request);
  await once(
    payload.on("data", (chunk: Buffer) => collector.add(chunk)),
    "end",
  );
  return collector.bytes();
}

/** The form's one file. Its other fields count as the query's, so `-F method=highs` is `?method=highs`. */
function readForm(request: FastifyRequest, payload: IncomingMessage): Promise<Buffer> {
  const query = request.query as Record<string, string>;
  return new Promise((resolve, reject) => {
    const refuse = (detail: string): void => reject(new HttpError(400, detail));
    const damaged = (): void => refuse("The multipart form is damaged or cut off.");
    const form = new Busboy({
      headers: { "content-type": request.headers["content-type"] as string },
      isPartAFile: (name, _, fileName) => name === "file" || fileName !== undefined,
      limits: { parts: MAX_PARTS, fieldSize: 4096 },
    });
    let collector: Collector | undefined;
    form.on("file", (_, file) => {
      file.on("error", damaged).on("data", (chunk: Buffer) => collector?.add(chunk));
      if (collector) refuse("The form has more than one file. Send one problem a request, or use /v1/batches.");
      else collector = new Collector(request);
    });
    form.on("field", (name, value, _, isCut) => {
      if (isCut) refuse(`The field ${quote(name)} is too long. Send the problem in the field "file".`);
      else if (query[name] !== undefined) refuse(`The parameter ${quote(name)} is given twice.`);
      else if (value) query[name] = value;
    });
    form.on("partsLimit", () => refuse(`The form has more than ${MAX_PARTS} parts.`));
    form.on("error", damaged);
    form.on("finish", () => {
      if (collector) resolve(collector.bytes());
      else refuse("The form has no file. With curl, use -F file=@problem.mps.");
    });
    payload.pipe(form);
  });
}

/** Bodies reach the routes as bytes. Content-Type is heeded only where it gives a form's boundary. */
export function readBodies(app: App): void {
  app.addHook("onRequest", ({ headers }, _, done) => {
    if (!/^multipart\/form-data\s*;\s*(.*;\s*)?boundary="?[^\s";]/i.test(headers["content-type"] ?? ""))
      delete headers["content-type"];
    done();
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(FORM, withinLimit(readForm));
  app.addContentTypeParser("*", withinLimit(readPlain));
}

import type { IncomingMessage } from "node:http";
import { Busboy } from "@fastify/busboy";
import { errorCodes, type FastifyRequest } from "fastify";
import { quote } from "../input-error.ts";
import { HttpError } from "./errors.ts";
import type { App } from "./services.ts";

const FORM = "multipart/form-data";
const MAX_PARTS = 32;

/** The form's one file. Its other fields count as the query's, so `-F method=highs` is `?method=highs`. */
function readForm(request: FastifyRequest, payload: IncomingMessage): Promise<Buffer> {
  const query = request.query as Record<string, string>;
  const { bodyLimit } = request.routeOptions;
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => {
      payload.unpipe(form).resume();
      chunks = undefined;
      reject(error);
    };
    const refuse = (detail: string): void => fail(new HttpError(400, detail));
    const damaged = (): void => refuse("The multipart form is damaged or cut off.");
    const form = new Busboy({
      headers: { "content-type": request.headers["content-type"] as string },
      isPartAFile: (name, _, fileName) => name === "file" || fileName !== undefined,
      limits: { parts: MAX_PARTS, fieldSize: 4096 },
    });
    let chunks: Buffer[] | undefined;
    let size = 0;
    form.on("file", (_, file) => {
      file.on("error", damaged).on("data", (chunk: Buffer) => chunks?.push(chunk));
      if (chunks) refuse("The form has more than one file. Send one problem a request, or use /v1/batches.");
      else chunks = [];
    });
    form.on("field", (name, value, _, isCut) => {
      if (isCut) refuse(`The field ${quote(name)} is too long. Send the problem in the field "file".`);
      else if (query[name] !== undefined) refuse(`The parameter ${quote(name)} is given twice.`);
      else if (value) query[name] = value;
    });
    form.on("partsLimit", () => refuse(`The form has more than ${MAX_PARTS} parts.`));
    form.on("error", damaged);
    form.on("finish", () => {
      if (chunks) resolve(Buffer.concat(chunks));
      else refuse("The form has no file. With curl, use -F file=@problem.mps.");
    });
    payload.on("error", damaged).pipe(form);
    payload.on("data", ({ length }: Buffer) => {
      size += length;
      if (size > bodyLimit) fail(new errorCodes.FST_ERR_CTP_BODY_TOO_LARGE());
    });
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
  app.addContentTypeParser(FORM, (request: FastifyRequest, payload: IncomingMessage) =>
    readForm(request, payload).catch((error) => {
      throw error.statusCode ? error : new HttpError(400, "The multipart form's Content-Type is not valid.");
    }),
  );
  app.addContentTypeParser("*", { parseAs: "buffer" }, (_, body, done) => done(null, body));
}

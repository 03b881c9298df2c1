import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, extname, join } from "node:path";
import type { App } from "../services.ts";

const TYPES: Readonly<Record<string, string>> = { ".html": "text/html", ".css": "text/css", ".js": "text/javascript" };
const POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'";

/** The page at /, with the client and uPlot. Each file has a route of its own, so no request names a path on disk. */
export function pageRoutes(app: App): void {
  const { resolve } = createRequire(import.meta.url);
  const built = join(dirname(resolve("#package")), "dist", "src");
  const files = new Map([
    ["/", join(built, "page", "index.html")],
    ["/assets/uplot.js", resolve("uplot/dist/uPlot.iife.min.js")],
    ["/assets/uplot.css", resolve("uplot/dist/uPlot.min.css")],
  ]);
  for (const folder of ["page", "client"]) {
    for (const name of readdirSync(join(built, folder)))
      if (/\.(js|css)$/.test(name)) files.set(`/assets/${folder}/${name}`, join(built, folder, name));
  }
  for (const [route, path] of files) {
    const content = readFileSync(path);
    const headers = {
      "content-type": `${TYPES[extname(path)]}; charset=utf-8`,
      "content-security-policy": POLICY,
      "cache-control": "no-cache",
    };
    app.get(route, { logLevel: "warn", schema: { hide: true } }, (_, reply) => reply.headers(headers).send(content));
  }
}

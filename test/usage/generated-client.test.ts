import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, it, onTestFinished } from "vitest";
import { serveHere } from "../support/service.ts";

const PROGRAM = `
import createClient from "openapi-fetch";
import type { components, paths } from "./api.js";

const client = createClient<paths>({ baseUrl: process.argv[2] });
const { data, error } = await client.POST("/v1/jobs", {
  params: { query: { wait: 30 } },
  body: { problem: { type: "model", variables: { x: { lower: 0 } }, minimize: "(x - 3)^2" }, options: { tolerance: 1e-9 } },
});
const status: components["schemas"]["Status"] | undefined = data?.result?.status;
console.log(error?.detail ?? status, data?.result?.x?.[0]);

// @ts-expect-error A model has no field c.
export const wrong: components["schemas"]["SubmissionInput"] = { problem: { type: "model", variables: {}, c: [1] } };
`;

it("a client generated from the OpenAPI document type-checks and solves a problem", async () => {
  const api = await serveHere();
  onTestFinished(api.close);
  const folder = resolve("dist/generated-client");
  const tools = createRequire(resolve("test/usage/generator/package.json"));
  const script = (name, path) => join(dirname(tools.resolve(`${name}/package.json`)), path);
  const node = (...args) =>
    promisify(execFile)(process.execPath, args).catch((error) =>
      Promise.reject(new Error(error.stdout + error.stderr)),
    );
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "main.ts"), PROGRAM);
  await node(
    script("openapi-typescript", "bin/cli.js"),
    "openapi/openapi.json",
    "--default-non-nullable=false",
    "-o",
    join(folder, "api.d.ts"),
  );
  const flags = "--strict --skipLibCheck --module nodenext --target es2022 --types node".split(" ");
  await node(script("typescript", "bin/tsc"), ...flags, join(folder, "main.ts"));
  expect((await node(join(folder, "main.js"), api.url)).stdout).toBe("optimal 3\n");
});

// Builds dist/, unless nothing has changed: two commands that start together must not rewrite what the other loads.
import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, readdirSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const STAMP = "dist/.built";
const folders = ["src", "workers", "bench"].filter((folder) => existsSync(folder));
const inputs = [
  "package.json",
  "tsconfig.json",
  "tsconfig.build.json",
  ...folders.flatMap((folder) => [
    folder,
    ...readdirSync(folder, { recursive: true }).map((name) => join(folder, name)),
  ]),
];

if (!existsSync(STAMP) || inputs.some((path) => statSync(path).mtimeMs > statSync(STAMP).mtimeMs)) {
  const begun = new Date();
  for (const command of ["asc --config src/linalg/kernels/assembly/asconfig.json", "tsc -p tsconfig.build.json"]) {
    if (spawnSync(command, { shell: true, stdio: ["ignore", 2, 2] }).status !== 0) process.exit(1);
  }
  for (const name of ["index.html", "style.css"]) copyFileSync(`src/page/${name}`, `dist/src/page/${name}`);
  writeFileSync(STAMP, "");
  utimesSync(STAMP, begun, begun);
}

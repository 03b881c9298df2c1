import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";

const LAYERS = [...readFileSync("docs/architecture.md", "utf8").matchAll(/^\| `(src\/\w+|workers)` +\|/gm)].map(
  ([, folder]) => folder,
);
const folderOf = (file) => /^(src\/\w+|workers)\//.exec(file)?.[1];

const imports = ["src", "workers"]
  .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => join(root, name)))
  .filter((file) => file.endsWith(".ts"))
  .flatMap((file) =>
    [...readFileSync(file, "utf8").matchAll(/(?:^(?:import|export) (type )?[^;]*?from |import\()"([^"]+)"/gm)].map(
      ([, isType, target]) => ({
        file,
        isType: isType !== undefined,
        target: target.startsWith(".") ? join(dirname(file), target) : target,
      }),
    ),
  );

it("imports point down the table in docs/architecture.md", () => {
  const rank = (file) => LAYERS.indexOf(folderOf(file));
  expect(LAYERS.length).toBeGreaterThan(10);
  expect(imports.filter(({ file, target }) => rank(target) >= 0 && rank(target) < rank(file))).toEqual([]);
});

it("the client and the page run nothing of the server's", () => {
  const isLight = (file) => /^src\/(client|page)\//.test(file);
  expect(imports.filter(({ file, target, isType }) => isLight(file) && !isLight(target) && !isType)).toEqual([]);
});

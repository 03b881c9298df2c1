import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { reportMissing } from "../support/redis.ts";
import { serveHere, slowProblem } from "../support/service.ts";

const executablePath = spawnSync("which", ["chromium"], { encoding: "utf8" }).stdout?.trim();
if (!executablePath) reportMissing("chromium", "the page and Swagger UI in a browser");
const KEY = "a-key-for-the-browser-tests";

describe.runIf(executablePath)("in Chromium", () => {
  let api;
  let browser;
  beforeAll(async () => {
    api = await serveHere({ API_KEYS: KEY });
    browser = await chromium.launch({ executablePath, args: ["--no-sandbox"] });
  });
  afterAll(() => Promise.all([browser.close(), api.close()]));

  async function open(path, width = 1280) {
    const page = await browser.newPage({ viewport: { width, height: 860 } });
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on(
      "request",
      (request) =>
        /^(data|blob):/.test(request.url()) || request.url().startsWith(api.url) || faults.push(request.url()),
    );
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(api.url + path);
    return page;
  }

  async function openWithKey(width?) {
    const page = await open("/", width);
    await page.getByRole("alert").getByText("API key").waitFor();
    await page.keyboard.type(KEY);
    await page.keyboard.press("Enter");
    await page.locator("#methods input").first().waitFor({ state: "attached" });
    return page;
  }

  const says = (page, text) => page.getByRole("status").getByText(text).waitFor();
  const cells = (page, caption) =>
    page.getByRole("table", { name: caption, exact: true }).locator("td").allTextContents();
  /** SCREENSHOTS names a folder to keep them in. */
  const shoot = (page, name) =>
    process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });

  it("the page takes a key, solves an example by keyboard, and plots it", async () => {
    const page = await openWithKey();
    await page.getByLabel("Problem:").press("Control+Enter");
    await says(page, "Locally optimal, with objective 17.01401729");
    expect(await cells(page, "Constraints")).toEqual(expect.arrayContaining(["product", "0.55229366"]));
    await page.locator("#plots canvas").nth(1).waitFor();
    await page.getByRole("table", { name: "Recent jobs" }).getByText("locally_optimal").waitFor();
  });

  it("the page runs several methods, and draws their curves together", async () => {
    const page = await openWithKey();
    await page.getByText("Methods to run side by side").click();
    for (const method of ["npasa", "barrier"]) await page.getByLabel(method, { exact: true }).check();
    await page.getByText("Methods to run side by side").click();
    await page.getByRole("button", { name: "Solve" }).click();
    await page.getByRole("table", { name: "Runs" }).getByText("locally_optimal").nth(1).waitFor();
    expect(await page.locator(".u-legend .u-label").allTextContents()).toEqual([
      "iteration",
      "npasa",
      "barrier",
      "iteration",
      "npasa",
      "barrier",
    ]);
    await shoot(page, "page");
  });

  it("the page takes a dropped file, shows names as text, and fits a narrow screen", async () => {
    const page = await openWithKey(360);
    const name = "<img/src=x/onerror=throw(1)>";
    const bytes = [...gzipSync(readFileSync("examples/blend.mps", "utf8").replaceAll("maize", name))];
    const dataTransfer = await page.evaluateHandle((content) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([Uint8Array.from(content)], "blend.mps.gz"));
      return transfer;
    }, bytes);
    await page.dispatchEvent("#problem", "drop", { dataTransfer });
    await page.getByPlaceholder("blend.mps.gz").press("Control+Enter");
    await says(page, "Optimal");
    expect(await cells(page, "Variables")).toContain(name);
    await page.locator("#plots canvas").nth(1).waitFor();
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    await page.locator("#status").evaluate((status) => status.scrollIntoView());
    await shoot(page, "narrow");
  });

  it("the page shows a refusal, and cancels a running job", async () => {
    const page = await openWithKey();
    await page.getByLabel("Problem:").fill("min\n x\nst\n x 3\nend");
    await page.getByRole("button", { name: "Solve" }).click();
    await page.getByRole("alert").getByText("At line 4").waitFor();
    const buffer = gzipSync(JSON.stringify({ problem: slowProblem(4000) }));
    await page
      .getByLabel("File", { exact: true })
      .setInputFiles({ name: "slow.json.gz", mimeType: "application/gzip", buffer });
    await page.getByPlaceholder("slow.json.gz").press("Control+Enter");
    await page.locator("#plots canvas").first().waitFor();
    await page.getByRole("button", { name: "Cancel" }).click();
    await says(page, "Cancelled");
    expect((await cells(page, "Variables (the first 500 of 8000)")).length).toBe(1000);
  });

  it("Swagger UI authorizes, and solves its first example by Try it out", async () => {
    const page = await open("/docs");
    await page.getByRole("button", { name: "Authorize", exact: true }).click();
    await page.locator(".auth-container input").first().fill(KEY);
    await page.locator(".auth-container button.authorize").first().click();
    await page.locator(".close-modal").click();
    await page.getByText("Submit a problem").click();
    await page.getByRole("button", { name: "Try it out" }).click();
    await page.getByRole("button", { name: "Execute" }).click();
    const response = page.locator(".live-responses-table .highlight-code");
    expect(await response.textContent()).toContain("locally_optimal");
    await response.scrollIntoViewIfNeeded();
    await shoot(page, "swagger");
  });
});

import { Karush, KarushError } from "../client/index.ts";
import { button, byId, element, table } from "./dom.ts";
import { Editor, laidOut } from "./editor.ts";
import { Runs } from "./runs.ts";

const key = byId<HTMLInputElement>("key");
const examples = byId<HTMLSelectElement>("example");
const files = byId<HTMLInputElement>("file");
const form = byId<HTMLFormElement>("request");
const editor = new Editor(byId("problem"));
const client = (): Karush =>
  new Karush({ url: new URL(".", location.href).href, apiKey: key.value.trim(), retries: 2 });
const runs = new Runs(client);

/** Runs an action, and shows what goes wrong. */
async function attempt(action: () => Promise<unknown>): Promise<void> {
  try {
    await action();
  } catch (error) {
    byId("error").textContent = (error as Error).message;
    if (error instanceof KarushError && error.status === 401) key.focus();
    else if (error instanceof KarushError) editor.point(error.details);
  }
}

function chosenMethods(): string[] {
  return Array.from(byId("methods").querySelectorAll<HTMLInputElement>(":checked"), ({ value }) => value);
}

function showChosen(): void {
  byId("chosen").textContent = chosenMethods().join(", ") || "none, so the problem's own or auto";
}

async function loadExamples(): Promise<void> {
  const { paths } = await (await fetch("openapi.json")).json();
  const { content } = paths["/v1/jobs"].post.requestBody;
  const all = Object.values<{ summary: string; value: unknown }>({
    ...content["application/json"].examples,
    ...content["text/plain"].examples,
  });
  examples.append(...all.map(({ summary }) => element("option", {}, summary)));
  examples.onchange = (): void => {
    const { value } = all[examples.selectedIndex];
    editor.setText(typeof value === "string" ? value : laidOut(value));
  };
  examples.dispatchEvent(new Event("change"));
}

async function loadMethods(): Promise<void> {
  const methods = [{ id: "auto", accepts: "Any problem." }, ...(await client().methods())];
  const boxes = methods.map(({ id, accepts }) =>
    element("label", { title: accepts }, element("input", { type: "checkbox", value: id }), ` ${id}`),
  );
  byId("methods").replaceChildren(...boxes);
  showChosen();
}

async function loadRecent(): Promise<void> {
  const { jobs } = await client().list({ limit: 10 });
  const open = async (id: string, label: string): Promise<void> => {
    await editor.setFile(await client().file(id, "problem"), "The job's problem");
    await runs.follow([{ id, label }]);
  };
  const rows = jobs.map(({ id, createdAt, method, status, state }) => [
    button(new Date(createdAt).toLocaleString(), () => void attempt(() => open(id, method))),
    method,
    status ?? state,
  ]);
  byId("recent").replaceChildren(table("Recent jobs", ["Sent", "Method", "Status"], rows));
}

/** A method that refuses the problem does not keep the others from running. */
async function solve(): Promise<void> {
  byId("error").textContent = "";
  const methods = chosenMethods();
  const body = editor.body(methods.length > 0);
  const jobs: { id: string; label: string }[] = [];
  for (const method of methods.length > 0 ? methods : [undefined]) {
    await attempt(async () => {
      const job = await client().submit(body, { method });
      jobs.push({ id: job.id, label: job.method });
    });
  }
  if (jobs.length === 0) return;
  await Promise.all([runs.follow(jobs), loadRecent()]);
  await loadRecent();
}

function takeFile(file: File | undefined): void {
  if (file) void attempt(() => editor.setFile(file, file.name));
}

form.onsubmit = (event: SubmitEvent): void => {
  event.preventDefault();
  void attempt(solve);
};
form.onkeydown = (event: KeyboardEvent): void => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
};
byId("access").onsubmit = (event: SubmitEvent): void => {
  event.preventDefault();
  sessionStorage.setItem("karush-key", key.value);
  byId("error").textContent = "";
  void attempt(() => Promise.all([loadMethods(), loadRecent()]));
};
byId("cancel").onclick = (): void => void attempt(() => runs.cancel());
byId("methods").onchange = showChosen;
files.onchange = (): void => takeFile(files.files?.[0]);
document.ondragover = (event: DragEvent): void => event.preventDefault();
document.ondrop = (event: DragEvent): void => {
  if (event.dataTransfer?.files.length) event.preventDefault();
  takeFile(event.dataTransfer?.files[0]);
};

key.value = sessionStorage.getItem("karush-key") ?? "";
await attempt(() => Promise.all([loadExamples(), loadMethods(), loadRecent()]));

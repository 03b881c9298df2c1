import { type Task, threadLink } from "./links.ts";

// The process of a `processLink`. Its main thread only relays, so it hears a cancel while the task is busy.
const link = threadLink(Number(process.argv[2]), (messages) => process.send?.(messages, () => {}));
process.on("message", (message: Task | "cancel") => (message === "cancel" ? link.cancel() : link.post(message)));
process.on("disconnect", () => process.exit());
// A signal to the whole group of processes asks for a drain, which the parent leads.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});

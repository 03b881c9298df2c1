import { createHash } from "node:crypto";
import { type EventEmitter, once } from "node:events";
import { realpathSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** The longest path of a Unix socket that every system takes. */
const MAX_SOCKET_PATH = 100;

function socketPath(folder: string): string {
  const inside = join(folder, "lock.sock");
  const name = `karush-${createHash("sha256").update(folder).digest("hex").slice(0, 24)}`;
  if (process.platform === "win32") return `\\\\.\\pipe\\${name}`;
  return Buffer.byteLength(inside) <= MAX_SOCKET_PATH ? inside : join(tmpdir(), `${name}.sock`);
}

/** Whether the event comes before an error. */
function happens(emitter: EventEmitter, event: string): Promise<boolean> {
  return once(emitter, event).then(
    () => true,
    () => false,
  );
}

/**
 * Claims a folder by listening on a socket in it. Unlike a file with a process id, a socket that outlives its process
 * is known to be dead, also across containers. Returns the release, or nothing if a living process holds the folder.
 */
export async function lockFolder(folder: string): Promise<(() => void) | undefined> {
  const path = socketPath(realpathSync(folder));
  const server = createServer((socket) => socket.destroy()).unref();
  const release = (): void => void server.close();
  if (await happens(server.listen(path), "listening")) return release;
  const probe = connect(path);
  const isHeld = await happens(probe, "connect");
  probe.destroy();
  if (isHeld) return undefined;
  if (process.platform !== "win32") rmSync(path, { force: true });
  await once(server.listen(path), "listening");
  return release;
}

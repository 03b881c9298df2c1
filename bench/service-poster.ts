import { connect, type Socket } from "node:net";
import type { Reply } from "./chaos/load.ts";

/**
 * Sends one POST again and again, over connections that stay open. Node's own HTTP client takes about as much of the
 * machine as the server that it would measure. This one reads only answers that have a Content-Length.
 */
export class Poster {
  private readonly url: URL;
  private readonly request: Buffer;
  private readonly idle = new Set<Socket>();

  constructor(url: string, body: string) {
    this.url = new URL(url);
    const { host, pathname, search } = this.url;
    const head = [`POST ${pathname}${search} HTTP/1.1`, `Host: ${host}`, `Content-Length: ${Buffer.byteLength(body)}`];
    this.request = Buffer.from([...head, "", body].join("\r\n"));
  }

  post(): Promise<Reply> {
    const [socket = this.open()] = this.idle;
    this.idle.delete(socket);
    return new Promise((resolve, reject) => {
      let received = "";
      const fail = (): void => reject(new Error("The connection was lost."));
      const read = (chunk: string): void => {
        received += chunk;
        const start = received.indexOf("\r\n\r\n") + 4;
        if (start < 4 || received.length < start + Number(/^content-length: (\d+)/im.exec(received)?.[1])) return;
        this.idle.add(socket.off("data", read).off("close", fail).unref());
        resolve({ status: Number(received.split(" ", 2)[1]), text: received.slice(start) });
      };
      socket.ref().on("data", read).on("close", fail).write(this.request);
    });
  }

  private open(): Socket {
    // In Latin-1 a character is a byte, as Content-Length counts them.
    const socket = connect({ host: this.url.hostname, port: Number(this.url.port), noDelay: true }).setEncoding(
      "latin1",
    );
    return socket.on("error", () => {}).on("close", () => this.idle.delete(socket));
  }
}

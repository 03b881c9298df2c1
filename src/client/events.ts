/** An event of a text/event-stream, with its data still as text. */
export interface RawEvent {
  readonly id: string | undefined;
  readonly type: string;
  readonly data: string;
}

/** The events of a stream, as Karush writes them. One that is cut off at the end is not given. */
export async function* readEvents(body: ReadableStream<Uint8Array>): AsyncGenerator<RawEvent> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  const fields = new Map<string, string>();
  let pending = "";
  try {
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      const lines = decoder.decode(part.value, { stream: true }).split("\n");
      lines[0] = pending + lines[0];
      pending = lines.pop() as string;
      for (const line of lines) {
        const colon = line.indexOf(": ");
        if (colon > 0) fields.set(line.slice(0, colon), line.slice(colon + 2));
        if (line !== "") continue;
        const data = fields.get("data");
        if (data !== undefined) yield { id: fields.get("id"), type: fields.get("event") ?? "message", data };
        fields.clear();
      }
    }
  } finally {
    await reader.cancel().catch(() => {});
  }
}

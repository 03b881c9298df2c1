import { type Command, Redis } from "ioredis";

/** The commands of one turn of the event loop leave in one write, and Redis syncs its file once for them all. */
export class Connection extends Redis {
  override sendCommand(command: Command, pipeline?: Parameters<Redis["sendCommand"]>[1]): unknown {
    const { stream } = this;
    if (stream && !stream.writableCorked) {
      stream.cork();
      setImmediate(() => stream.uncork());
    }
    return super.sendCommand(command, pipeline);
  }
}

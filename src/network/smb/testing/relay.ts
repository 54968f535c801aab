import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { FrameReader, framePrefix } from "../wire/index.ts";
import type { Samba } from "./samba.ts";

/** May change the frame in place, or give the frames to send instead of it. */
type Edit = (frame: Buffer) => Buffer[] | undefined;

export interface Relay extends AsyncDisposable {
  request?: Edit;
  reply?: Edit;
  connections: number;
  /** Settles when every connection so far has closed. */
  allClosed(): Promise<unknown>;
  url(...names: string[]): string;
}

/** Stands between a client and a test's own Samba, to watch or damage their frames. */
export async function startRelay(samba: Samba): Promise<Relay> {
  const sockets = new Set<Socket>();
  const forward = (from: Socket, to: Socket, direction: "request" | "reply"): void => {
    const reader = new FrameReader(2 ** 24);
    sockets.add(from.setNoDelay());
    from.on("error", () => to.destroy());
    from.on("close", () => {
      sockets.delete(from);
      to.destroy();
    });
    from.on("data", (chunk: Buffer) => {
      for (const frame of reader.push(chunk)) {
        const frames = relay[direction]?.(frame) ?? [frame];
        for (const sent of frames) to.write(Buffer.concat([framePrefix(sent.length), sent]));
      }
    });
  };
  const server = createServer((client) => {
    relay.connections++;
    const upstream = connect(samba.port, "127.0.0.1");
    forward(client, upstream, "request");
    forward(upstream, client, "reply");
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  const relay: Relay = {
    connections: 0,
    allClosed: () => Promise.all([...sockets].map((socket) => new Promise((closed) => socket.on("close", closed)))),
    url: (...names) => samba.url(...names).replace(`:${samba.port}/`, `:${port}/`),
    async [Symbol.asyncDispose]() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), "close");
    },
  };
  return relay;
}

import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { type Log, messageOf, nextTurn } from "../../domain/index.ts";
import type { ReadFacade } from "../../repository/facade/index.ts";
import { replyTo } from "./protocol.ts";

export interface NsrlListener {
  port: number;
  stop(): Promise<void>;
}

export interface NsrlOptions {
  host: string;
  port: number;
  idleSeconds?: number;
}

/** Room for 16,000 SHA-256s; nsrllookup sends 512 MD5s. */
export const maxLineLength = 2 ** 20 + 64;
const maxConnections = 1024;
const maxConnectionsPerAddress = 256;

export async function listenAsNsrlsvr(
  verdicts: ReadFacade["verdicts"],
  log: Log,
  { host, port, idleSeconds = 60 }: NsrlOptions,
): Promise<NsrlListener> {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    const fromThere = [...sockets].filter((other) => other.remoteAddress === socket.remoteAddress);
    if (fromThere.length >= maxConnectionsPerAddress) return void socket.destroy();
    sockets.add(socket);
    // Only a whole line counts as activity, so that a trickle of bytes cannot hold a connection.
    const idle = setTimeout(() => socket.destroy(), idleSeconds * 1000);
    socket.on("error", () => socket.destroy());
    socket.on("close", () => {
      clearTimeout(idle);
      sockets.delete(socket);
    });
    converse(socket, verdicts, () => idle.refresh()).then(
      () => socket.destroySoon(),
      (error) => {
        if (!socket.destroyed) log("error", "nsrlsvr request failed", { cause: messageOf(error) });
        socket.destroy();
      },
    );
  });
  server.maxConnections = maxConnections;
  await once(server.listen(port, host), "listening");
  return {
    port: (server.address() as AddressInfo).port,
    async stop() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

async function converse(socket: Socket, verdicts: ReadFacade["verdicts"], onLine: () => void): Promise<void> {
  let pending = "";
  let answered = 0;
  for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
    const lines = (chunk as Buffer).toString("latin1").split("\n");
    lines[0] = pending + lines[0];
    pending = lines.pop() as string;
    for (const line of lines) {
      if (line.length > maxLineLength || socket.destroyed) return;
      onLine();
      const { text, close } = await replyTo(line, verdicts);
      // Plaso does a single read, so a reply is one write.
      if (text !== undefined && !socket.write(`${text}\r\n`, "latin1"))
        await new Promise((sent) => socket.write("", sent));
      if (close) return;
      if (++answered % 256 === 0) await nextTurn();
    }
    if (pending.length > maxLineLength) return;
  }
}

import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import type { ProtocolListener, ShareHost } from "../vfs/types.ts";
import type { NfsState } from "./call.ts";
import { converse } from "./connection.ts";
import { Handles } from "./handles.ts";
import { limits } from "./limits.ts";
import { Listings } from "./listings.ts";
import { PathTable } from "./path-table.ts";
import { Readers } from "./readers.ts";
import { Uploads } from "./uploads.ts";

export interface NfsOptions {
  host: string;
  port: number;
  /** Logs every request. */
  debug?: boolean;
  /** How long a connected client must leave a committed file alone for it to count as complete. */
  settleSeconds?: number;
}

/** Finds a vanished client, whose connection would otherwise stay open. */
const keepAliveMilliseconds = 10_000;

/** NFS version 3 and MOUNT version 3, over TCP on one port. */
export async function listenNfs(host: ShareHost, options: NfsOptions): Promise<ProtocolListener> {
  const table = new PathTable(host.stateFolder);
  const state: NfsState = {
    host,
    debug: options.debug ?? false,
    handles: new Handles(host.secret, table),
    listings: new Listings(host.secret, host.log),
    readers: new Readers(host.log),
    uploads: new Uploads(host.log, options.settleSeconds ?? limits.settleSeconds),
    writeVerifier: randomBytes(8),
  };
  const connections = new Map<Socket, { address: string; ended: Promise<unknown> }>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    socket.on("error", () => socket.destroy());
    const address = socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, "");
    const fromThere = [...connections.values()].filter((other) => other.address === address).length;
    if (!address || connections.size >= limits.connections || fromThere >= limits.connectionsPerAddress) {
      socket.destroy();
      return;
    }
    socket.setKeepAlive(true, keepAliveMilliseconds);
    const ended = converse(socket, { address }, state).then(() => connections.delete(socket));
    connections.set(socket, { address, ended });
  });
  await once(server.listen(options.port, options.host), "listening");
  return {
    port: (server.address() as AddressInfo).port,
    async stop() {
      server.close();
      for (const socket of connections.keys()) socket.destroy(new Error("the server is stopping"));
      await Promise.all([...connections.values()].map(({ ended }) => ended));
      await Promise.all([state.readers.stop(), state.listings.stop()]);
      table.close();
    },
  };
}

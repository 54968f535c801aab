import { randomBytes } from "node:crypto";
import type { ProtocolListener, ShareHost } from "../vfs/types.ts";
import { Connection } from "./connection.ts";
import { limits } from "./limits.ts";
import { OpenTable } from "./open-table.ts";
import type { Server } from "./state.ts";

export interface SmbServerOptions {
  host: string;
  port: number;
  /** On by default. */
  requireSigning?: boolean;
  requireEncryption?: boolean;
  /** How long a silent connection without open files is kept. */
  idleSeconds?: number;
  /** Logs every request. */
  debug?: boolean;
}

const keepAliveMilliseconds = 60_000;

export async function listenSmb(host: ShareHost, options: SmbServerOptions): Promise<ProtocolListener> {
  const { requireSigning = true, requireEncryption = false, idleSeconds = 900, debug = false } = options;
  const server: Server = {
    host,
    requireSigning,
    requireEncryption,
    idleSeconds,
    debug,
    guid: randomBytes(16),
    peers: new Set(),
    files: new OpenTable(),
    handleCount: 0,
  };
  const connections = new Set<Connection>();
  const listener = Bun.listen<Connection | undefined>({
    hostname: options.host,
    port: options.port,
    socket: {
      open(socket) {
        const address = socket.remoteAddress;
        const fromThere = [...server.peers].filter((peer) => peer.address === address).length;
        if (!address || connections.size >= limits.connections || fromThere >= limits.connectionsPerAddress) {
          if (debug) host.log("debug", "smb.disconnected", { address, reason: "too many connections" });
          socket.close();
          return;
        }
        socket.setNoDelay(true);
        socket.setKeepAlive(true, keepAliveMilliseconds);
        const connection = new Connection(server, socket, address);
        socket.data = connection;
        connections.add(connection);
        server.peers.add(connection.peer);
        connection.ended.then(() => {
          connections.delete(connection);
          server.peers.delete(connection.peer);
        });
      },
      data: (socket, chunk) => socket.data?.receive(chunk),
      drain: (socket) => socket.data?.transport.flush(),
      close: (socket) => socket.data?.peer.hangUp("the client left"),
      error: (socket, error) => socket.data?.peer.hangUp(String(error)),
    },
  });
  const sweeper = setInterval(() => {
    for (const connection of connections) connection.endIfIdle();
  }, 1000).unref();
  return {
    port: listener.port,
    async stop() {
      clearInterval(sweeper);
      listener.stop();
      for (const peer of server.peers) peer.hangUp("the server is stopping");
      await Promise.all([...connections].map(({ ended }) => ended));
    },
  };
}

import type { Socket } from "node:net";
import { type SecureContext, TLSSocket } from "node:tls";

/** An IPv4 peer of an IPv6 listener, as the rules and PASV know it. */
export const plainAddress = (address = ""): string => address.replace(/^::ffff:(?=\d+\.)/i, "");

/** A failed socket also closes, and that is what everyone waits for. */
export const closingOnError = <Stream extends Socket>(socket: Stream): Stream =>
  socket.on("error", () => socket.destroy());

export function secured(socket: Socket, secureContext: SecureContext): TLSSocket {
  const secure = closingOnError(new TLSSocket(socket, { isServer: true, secureContext }));
  socket.once("close", () => socket.errored && secure.destroy(socket.errored));
  return secure;
}

/** Settles when `start` calls back, and fails if the socket closes first. */
export function whileOpen(socket: Socket, start: (done: (error?: Error | null) => void) => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const closed = (): void => reject(new ConnectionLost());
    if (socket.destroyed) return closed();
    socket.once("close", closed);
    start((error) => {
      socket.off("close", closed);
      if (error) closed();
      else resolve();
    });
  });
}

export const send = (socket: Socket, bytes: Uint8Array | string): Promise<void> =>
  whileOpen(socket, (done) => socket.write(bytes, done));

export class ConnectionLost extends Error {
  constructor() {
    super("the connection was lost");
  }
}

import { connect, type Socket } from "node:net";
import { SmbError } from "../errors.ts";
import { framePrefix, totalLength } from "../wire/index.ts";

const reasons: Record<string, string> = {
  ECONNREFUSED: "the connection was refused",
  ENOTFOUND: "the host name is not known",
  EHOSTUNREACH: "there is no route to the host",
  ENETUNREACH: "the network is unreachable",
};

/** Below this size, joining the parts costs less than a system call for each. */
const joinBelow = 32_768;
/** Smaller chunks may be slices of a shared pool, and cost little to leave. */
const freeFrom = 16_384;

export function openSocket(host: string, port: number, timeoutMs: number): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = connect({ host, port, noDelay: true });
    const fail = (error: SmbError): void => {
      clearTimeout(timer);
      socket.destroy();
      reject(error);
    };
    const onError = (cause: NodeJS.ErrnoException): void => {
      const reason = reasons[cause.code ?? ""] ?? cause.message;
      fail(new SmbError("UNREACHABLE", `the server cannot be reached: ${reason}`, { cause }));
    };
    const timer = setTimeout(
      () => fail(new SmbError("TIMEOUT", "the server did not accept the connection in time")),
      timeoutMs,
    );
    socket.on("error", onError).once("connect", () => {
      clearTimeout(timer);
      resolve(socket);
    });
  });
}

export function sendFrame(socket: Socket, parts: readonly Buffer[]): void {
  const length = totalLength(parts);
  const prefix = framePrefix(length);
  if (length < joinBelow) {
    socket.write(Buffer.concat([prefix, ...parts]));
    return;
  }
  socket.write(Buffer.concat([prefix, ...parts.slice(0, -1)]));
  socket.write(parts.at(-1) as Buffer);
}

/** Frees a large chunk that has been copied. A fast download outruns the collector, and they would pile up. */
export function freeNow({ buffer, length }: Buffer): void {
  if (length >= freeFrom && length === buffer.byteLength && buffer instanceof ArrayBuffer) buffer.transfer(0);
}

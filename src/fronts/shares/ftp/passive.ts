import { randomInt } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import type { SecureContext } from "node:tls";
import { systemCode } from "../../../domain/index.ts";
import { FtpError } from "./parse.ts";
import { ConnectionLost, closingOnError, plainAddress, secured, whileOpen } from "./sockets.ts";

export interface PortRange {
  first: number;
  last: number;
}

const connectMs = 30_000;

/** A listener for one data connection, which only the control connection's address may make. */
export class PassivePort implements Disposable {
  readonly #server = createServer({ pauseOnConnect: true }, (socket) => this.#accept(closingOnError(socket)));
  readonly #connected = Promise.withResolvers<void>();
  #raw: Socket | undefined;
  #secure: Promise<Socket> | undefined;
  #stream: Socket | undefined;
  #disposed = false;

  constructor(
    private readonly peer: string,
    /** Asked late, because PROT may come after PASV. */
    private readonly protection: () => SecureContext | undefined,
  ) {}

  async listen(host: string, { first, last }: PortRange = { first: 0, last: 0 }): Promise<number> {
    const count = last - first + 1;
    const offset = randomInt(count);
    for (let tried = 0; tried < count; tried++) {
      try {
        await once(
          this.#server.listen({ host, port: first + ((offset + tried) % count), exclusive: true }),
          "listening",
        );
        this.#server.on("error", () => this[Symbol.dispose]());
        return (this.#server.address() as AddressInfo).port;
      } catch (error) {
        if (systemCode(error) !== "EADDRINUSE") throw error;
      }
    }
    throw new FtpError(425, "Every passive port is in use");
  }

  async connection(): Promise<Socket> {
    const timer = setTimeout(() => this[Symbol.dispose](), connectMs);
    try {
      await this.#connected.promise;
      if (this.#disposed || !this.#raw) throw new ConnectionLost();
      return await (this.#handshake(this.#raw) ?? this.#raw);
    } finally {
      clearTimeout(timer);
    }
  }

  [Symbol.dispose](): void {
    this.#disposed = true;
    if (this.#server.listening) this.#server.close();
    this.#stream?.destroy();
    this.#raw?.destroy();
    this.#connected.resolve();
  }

  #accept(socket: Socket): void {
    if (this.#raw || this.#disposed || plainAddress(socket.remoteAddress) !== this.peer) return void socket.destroy();
    this.#raw = socket;
    this.#server.close();
    // Some clients finish the handshake before they send the command.
    void Promise.allSettled([this.#handshake(socket)]);
    this.#connected.resolve();
  }

  #handshake(raw: Socket): Promise<Socket> | undefined {
    const context = this.protection();
    if (context && !this.#secure) {
      const stream = secured(raw, context);
      this.#stream = stream;
      this.#secure = whileOpen(stream, (done) => stream.once("secure", () => done())).then(() => stream);
    }
    return this.#secure;
  }
}

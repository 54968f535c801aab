import type { Socket } from "node:net";
import type { SecureContext } from "node:tls";
import { printable } from "../../../domain/index.ts";
import { FtpError, maxLineBytes } from "./parse.ts";
import { closingOnError, secured, send, whileOpen } from "./sockets.ts";

const maxBacklogBytes = 64 * 1024;

/** The control connection. It is read during a transfer too, to see an ABOR or a client that has gone. */
export class Control {
  isSecure = false;
  /** The client has closed its side. What it sent before that is still answered. */
  hasEnded = false;
  onInterrupt: (() => void) | undefined;
  #socket: Socket;
  #backlog: Buffer = Buffer.alloc(0);
  #wake: (() => void) | undefined;

  constructor(private readonly raw: Socket) {
    this.#socket = this.#listenTo(closingOnError(raw));
  }

  get isInterrupted(): boolean {
    return this.hasEnded || /^[\xf0-\xff]*ABOR\r?$/im.test(this.#backlog.toString("latin1"));
  }

  /** Undefined when no more will come. */
  async nextLine(): Promise<Buffer | undefined> {
    while (!this.#socket.destroyed) {
      const end = this.#backlog.indexOf(0x0a);
      if ((end < 0 ? this.#backlog.length : end) > maxLineBytes)
        throw new FtpError(500, `A line has at most ${maxLineBytes} bytes`);
      if (end >= 0) {
        const line = this.#backlog.subarray(0, end);
        this.#backlog = this.#backlog.subarray(end + 1);
        return line;
      }
      if (this.hasEnded) break;
      this.#socket.resume();
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    return undefined;
  }

  /** `details` become the middle lines of a reply of several. */
  reply(status: number, text: string, details: string[] = []): Promise<void> {
    const lines =
      details.length > 0
        ? [`${status}-${text}`, ...details.map((line) => ` ${line}`), `${status} End`]
        : [`${status} ${text}`];
    return send(this.#socket, `${lines.map(printable).join("\r\n")}\r\n`);
  }

  async startTls(context: SecureContext): Promise<void> {
    this.raw.off("data", this.#receive).pause();
    // Commands that came in the clear must not run as if they had been protected.
    this.#backlog = Buffer.alloc(0);
    await this.reply(234, "Start TLS");
    this.#socket = this.#listenTo(secured(this.raw, context));
    this.isSecure = true;
  }

  /** Lets the last reply leave. */
  end(): Promise<void> {
    return whileOpen(this.#socket, (done) => this.#socket.end(done));
  }

  destroy(): void {
    this.#socket.destroy();
    this.raw.destroy();
    this.#ended();
  }

  #listenTo(socket: Socket): Socket {
    return socket.on("data", this.#receive).on("end", this.#ended).on("close", this.#ended);
  }

  readonly #receive = (bytes: Buffer): void => {
    this.#backlog = Buffer.concat([this.#backlog, bytes]);
    if (this.#backlog.length > maxBacklogBytes) this.#socket.pause();
    this.#notify();
  };

  readonly #ended = (): void => {
    this.hasEnded = true;
    this.#notify();
  };

  #notify(): void {
    if (this.onInterrupt && this.isInterrupted) this.onInterrupt();
    this.#wake?.();
  }
}

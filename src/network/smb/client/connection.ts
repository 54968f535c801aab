import type { Socket } from "node:net";
import { isEncrypted } from "../crypto/index.ts";
import { malformed, SmbError } from "../errors.ts";
import {
  bytesPerCredit,
  Command,
  encodeHeader,
  FrameReader,
  HeaderFlag,
  type Message,
  messagesIn,
  Status,
  statusError,
} from "../wire/index.ts";
import type { Guard, Protection } from "./protection.ts";
import { freeNow, sendFrame } from "./socket.ts";

export interface Request {
  command: number;
  /** Must stay unchanged until the reply has come. */
  body: Buffer[];
  guard: Guard;
  treeId?: number;
  /** The larger of what is sent and what may come back, if that can exceed one credit. */
  payloadSize?: number;
  /** Statuses besides success that the caller wants as a reply, not as an error. */
  accept?: readonly number[];
}

export interface Reply extends Message {
  /** The request as it was sent, before any encryption. */
  sent: Buffer[];
}

interface Waiting {
  request: Request;
  charge: number;
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

interface Outstanding extends Waiting {
  sent: Buffer[];
  timer: NodeJS.Timeout;
  wasDeferred: boolean;
}

const maxPayload = 1024 * 1024;
/** Also bounds the bytes under way on one connection, at 16 MiB. */
const wantedCredits = 256;
/** A server that says it is working on a request, such as a long flush, gets this many time-outs for it. */
const deferredPatience = 10;
const sessionEnders: number[] = [Status.userSessionDeleted, Status.sessionExpired, Status.networkNameDeleted];

/** Carries the requests of many callers over one socket. After any failure of its own it is dead for good. */
export class Connection {
  sessionId = 0n;
  protection: Protection | undefined;
  multiCredit = false;
  readonly #socket: Socket;
  readonly #timeoutMs: number;
  readonly #frames = new FrameReader(maxPayload + 4096);
  readonly #waiting: Waiting[] = [];
  readonly #outstanding = new Map<bigint, Outstanding>();
  #nextId = 0n;
  #credits = 1;
  #creditsInUse = 0;
  #failure: Error | undefined;

  constructor(socket: Socket, timeoutMs: number) {
    this.#socket = socket;
    this.#timeoutMs = timeoutMs;
    const lost = (cause?: Error): void =>
      this.close(new SmbError("CONNECTION_LOST", "the connection to the server was lost", { cause }));
    socket
      .on("error", lost)
      .on("end", lost)
      .on("close", () => lost());
    socket.on("data", (chunk: Buffer) => this.#closingOnError(() => this.#receive(chunk)));
    // The timers of outstanding requests keep the process alive; an idle socket must not.
    socket.unref();
  }

  get isOpen(): boolean {
    return this.#failure === undefined;
  }

  /** The largest payload that the server's credits allow while leaving room for a second request. */
  get payloadLimit(): number {
    const affordable = this.multiCredit ? (this.#credits + this.#creditsInUse) >> 1 : 1;
    return Math.min(maxPayload, Math.max(1, affordable) * bytesPerCredit);
  }

  send(request: Request): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      const charge = Math.max(1, Math.ceil((request.payloadSize ?? 0) / bytesPerCredit));
      this.#waiting.push({ request, charge, resolve, reject });
      this.#closingOnError(() => this.#sendWaiting());
    });
  }

  /** Says that nothing uses the reply that these bytes came in any more. */
  recycle(bytes: Uint8Array): void {
    this.#frames.recycle(bytes);
  }

  close(reason: Error): void {
    if (this.#failure) return;
    this.#failure = reason;
    this.#socket.destroy();
    for (const { timer } of this.#outstanding.values()) clearTimeout(timer);
    for (const { reject } of [...this.#outstanding.values(), ...this.#waiting.splice(0)]) reject(reason);
    this.#outstanding.clear();
  }

  #closingOnError(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.close(error as Error);
    }
  }

  #sendWaiting(): void {
    for (let next = this.#waiting[0]; next && next.charge <= this.#credits; next = this.#waiting[0]) {
      this.#transmit(next);
      this.#waiting.shift();
    }
    if (this.#waiting.length > 0 && this.#outstanding.size === 0) {
      throw new SmbError("SERVER_BUSY", "the server grants too few credits to go on");
    }
  }

  #transmit(waiting: Waiting): void {
    const { request, charge } = waiting;
    const messageId = this.#nextId;
    const header = encodeHeader({
      command: request.command,
      creditCharge: this.multiCredit ? charge : 0,
      credits: Math.max(1, charge + Math.min(64, wantedCredits - this.#credits - this.#creditsInUse)),
      flags: request.guard === "signed" ? HeaderFlag.signed : 0,
      messageId,
      treeId: request.treeId,
      sessionId: this.sessionId,
    });
    this.#nextId += BigInt(charge);
    this.#credits -= charge;
    this.#creditsInUse += charge;
    if (request.guard === "signed") this.#keys().sign(header, request.body);
    const sent = [header, ...request.body];
    this.#outstanding.set(messageId, { ...waiting, sent, timer: this.#deadline(this.#timeoutMs), wasDeferred: false });
    sendFrame(this.#socket, request.guard === "encrypted" ? this.#keys().encrypt(this.sessionId, sent) : sent);
  }

  #deadline(afterMs: number): NodeJS.Timeout {
    return setTimeout(
      () => this.close(new SmbError("TIMEOUT", `the server did not answer within ${afterMs} ms`)),
      afterMs,
    );
  }

  #keys(): Protection {
    if (!this.protection) throw malformed("it is protected, but nobody has logged on");
    return this.protection;
  }

  #receive(chunk: Buffer): void {
    for (const frame of this.#frames.push(chunk)) {
      const wasEncrypted = isEncrypted(frame);
      const plain = wasEncrypted ? this.#keys().decrypt(frame) : frame;
      for (const { header, bytes } of messagesIn(plain)) {
        // Compounded replies are copied, so that recycling one cannot overwrite another.
        this.#settle({ header, bytes: bytes.length === plain.length ? bytes : Buffer.from(bytes) }, wasEncrypted);
      }
      if (wasEncrypted) this.#frames.recycle(frame);
      this.#sendWaiting();
    }
    freeNow(chunk);
  }

  #settle(message: Message, wasEncrypted: boolean): void {
    const { messageId, command, flags, status, credits } = message.header;
    // No oplock is ever asked for, so there is none to give back.
    if (command === Command.oplockBreak) return;
    const entry = this.#outstanding.get(messageId);
    if (entry?.request.command !== command || !(flags & HeaderFlag.reply)) throw malformed("it answers no request");
    this.#credits += credits;
    if (status === Status.pending && flags & HeaderFlag.async) {
      this.#defer(entry);
      return;
    }
    // A server that has dropped the session has no key left to sign with. Believing it only costs a new connection.
    if (sessionEnders.includes(status)) throw statusError(status);
    if (!wasEncrypted && entry.request.guard === "encrypted") {
      throw new SmbError("TAMPERED", "a reply that must be encrypted is not");
    }
    if (!wasEncrypted && entry.request.guard === "signed") this.#keys().verify(message);
    clearTimeout(entry.timer);
    this.#outstanding.delete(messageId);
    this.#creditsInUse -= entry.charge;
    if (status === Status.success || entry.request.accept?.includes(status))
      entry.resolve({ ...message, sent: entry.sent });
    else entry.reject(statusError(status));
  }

  /** Interim replies are not signed, so only the first buys time. */
  #defer(entry: Outstanding): void {
    if (entry.wasDeferred) return;
    entry.wasDeferred = true;
    clearTimeout(entry.timer);
    entry.timer = this.#deadline(this.#timeoutMs * deferredPatience);
  }
}

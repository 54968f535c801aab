import type { Socket } from "bun";
import { Command, type Message, messagesIn } from "../../../network/smb/wire/index.ts";
import { Dispatcher } from "./dispatcher.ts";
import { limits } from "./limits.ts";
import { endSession } from "./login.ts";
import { isSmb1 } from "./negotiate.ts";
import { unseal } from "./protection.ts";
import { Violation } from "./refusal.ts";
import type { Peer, Server } from "./state.ts";
import { Transport } from "./transport.ts";
import { shareTheThread } from "./turns.ts";

/** One client, from its first byte until all that it held is given back. */
export class Connection {
  readonly peer: Peer;
  readonly transport: Transport;
  readonly ended: Promise<void>;
  readonly #dispatcher: Dispatcher;
  readonly #transfers = new Set<Promise<void>>();
  #lastLoggedIn = performance.now();
  #isBusy = false;

  constructor(server: Server, socket: Socket<unknown>, address: string) {
    this.transport = new Transport(socket);
    this.peer = {
      server,
      address,
      logins: new Map(),
      sessions: new Map(),
      handles: new Map(),
      liveListings: new Set(),
      lockCount: 0,
      lastId: 0,
      hangUp: (reason) => {
        if (this.transport.isOpen && server.debug) server.host.log("debug", "smb.disconnected", { address, reason });
        this.transport.close();
      },
    };
    this.#dispatcher = new Dispatcher(this.peer, (parts) => {
      // The limit must rise before the client learns that it is logged in.
      if (this.peer.sessions.size > 0) this.transport.reader.maxFrameSize = limits.frame;
      this.transport.send(parts);
    });
    this.ended = this.#serve();
  }

  receive(chunk: Buffer): void {
    try {
      this.transport.receive(chunk);
    } catch (error) {
      this.peer.hangUp(String(error));
    }
  }

  /** A quiet client may keep its open files, because it could not get their locks back. TCP finds out if it died. */
  endIfIdle(): void {
    const { peer, transport } = this;
    const now = performance.now();
    if (peer.sessions.size > 0) this.#lastLoggedIn = now;
    if (now - this.#lastLoggedIn > limits.loginSeconds * 1000) peer.hangUp("nobody logged in");
    const mayStay = this.#isBusy || (peer.handles.size > 0 && !transport.hasUnsent);
    if (!mayStay && now - transport.lastActive > peer.server.idleSeconds * 1000) peer.hangUp("idle");
  }

  async #serve(): Promise<void> {
    try {
      for (let frame = await this.transport.nextFrame(); frame; frame = await this.transport.nextFrame()) {
        this.#isBusy = true;
        await this.#take(frame);
        this.#isBusy = false;
        await shareTheThread();
      }
    } catch (error) {
      this.peer.hangUp(String(error));
    }
    await Promise.all(this.#transfers);
    for (const session of this.peer.sessions.values()) await endSession(this.peer, session);
  }

  /** Reads and writes overlap each other. All else runs alone and in order, so a close never overtakes a write. */
  async #take(frame: Buffer): Promise<void> {
    if (isSmb1(frame)) return this.#dispatcher.upgrade(frame);
    const { plain, sealedBy } = unseal(this.peer, frame);
    const messages: Message[] = [];
    for (const message of messagesIn(plain)) {
      if (messages.push(message) > limits.messagesPerFrame) throw new Violation("a frame holds too many messages");
    }
    const command = messages.length === 1 ? messages[0]?.header.command : undefined;
    if (command !== Command.read && command !== Command.write) {
      await Promise.all(this.#transfers);
      if (this.transport.isOpen) await this.#dispatcher.answer(messages, sealedBy);
      return;
    }
    const transfer = this.#dispatcher
      .answer(messages, sealedBy)
      .catch((error) => this.peer.hangUp(String(error)))
      .finally(() => this.#transfers.delete(transfer));
    this.#transfers.add(transfer);
    if (this.#transfers.size >= limits.transfersAtOnce) await Promise.race(this.#transfers);
  }
}

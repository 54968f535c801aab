import {
  Command,
  errorReply,
  type Header,
  HeaderFlag,
  type Message,
  Status,
  totalLength,
} from "../../../network/smb/wire/index.ts";
import { CreditWindow } from "./credits.ts";
import { handlers } from "./handlers.ts";
import { limits } from "./limits.ts";
import { answerSmb1 } from "./negotiate.ts";
import { type Outgoing, protect, requireProtection } from "./protection.ts";
import { Refusal, statusOf, Violation } from "./refusal.ts";
import { failure } from "./request.ts";
import type { Chain, Peer, Reply, Request, SmbServerSession, Waiting } from "./state.ts";
import { shareTheThread } from "./turns.ts";

/** Turns the requests of one connection into replies. */
export class Dispatcher {
  readonly #credits = new CreditWindow();
  /** By message id, which with one added also serves as the async id. */
  readonly #waiting = new Map<bigint, Waiting & { session: SmbServerSession | undefined }>();

  constructor(
    private readonly peer: Peer,
    private readonly send: (parts: Buffer[]) => void,
  ) {}

  /** Old clients ask for SMB 2 in an SMB1 message, which counts as message 0. */
  upgrade(frame: Buffer): void {
    this.#credits.spend(0n, 1);
    const reply = answerSmb1(this.peer.server, frame);
    if (Buffer.isBuffer(reply)) {
      this.send([reply]);
      throw new Violation("the client speaks no dialect from SMB 2.1 on");
    }
    this.send(
      protect(this.peer, [{ header: { flags: HeaderFlag.reply, credits: this.#credits.grant(1) }, reply }], undefined),
    );
  }

  /** Answers the messages of one frame. */
  async answer(messages: readonly Message[], sealedBy: SmbServerSession | undefined): Promise<void> {
    const replies: Outgoing[] = [];
    const deferred: [Request, Waiting][] = [];
    let chain: Chain = {};
    let signer: SmbServerSession | undefined;
    for (const message of messages) {
      const { header } = message;
      if (!(header.flags & HeaderFlag.related)) chain = { sessionId: header.sessionId, treeId: header.treeId };
      const request = { ...message, peer: this.peer, chain, session: this.peer.sessions.get(chain.sessionId ?? 0n) };
      if (header.command === Command.cancel) {
        this.#cancel(request, sealedBy);
        continue;
      }
      this.#credits.spend(header.messageId, header.command === Command.negotiate ? 1 : header.creditCharge);
      const isFull = totalLength(replies.flatMap(({ reply }) => reply.body)) > limits.replyPerFrame - limits.payload;
      const outcome = await this.#run(request, sealedBy, { isFull, isLast: message === messages.at(-1) });
      const credits = this.#credits.grant(header.credits);
      // Clients take an unsigned refusal for an attack, so one for a session that is gone borrows the nearest key.
      const ended = this.peer.lastEnded?.id === chain.sessionId ? this.peer.lastEnded : undefined;
      signer =
        header.flags & HeaderFlag.signed
          ? (request.session ?? signer ?? ended ?? this.peer.sessions.get(header.sessionId))
          : undefined;
      if ("result" in outcome) {
        deferred.push([request, outcome]);
        // It stays unsigned: with GMAC, signing it and the final reply would use one nonce twice.
        replies.push({ header: { ...asyncHeader(request, Status.pending), credits }, reply: failure("pending") });
      } else {
        replies.push({
          header: { ...replyHeader(request, outcome), credits },
          reply: outcome,
          signer: outcome.signWith ?? signer,
        });
      }
      if (messages.length > 1) await shareTheThread();
    }
    if (replies.length > 0) this.send(protect(this.peer, replies, sealedBy));
    for (const [request, waiting] of deferred)
      this.#finishLater(request, waiting, sealedBy).catch((error) => this.peer.hangUp(String(error)));
  }

  async #run(
    request: Request,
    sealedBy: SmbServerSession | undefined,
    { isFull, isLast }: { isFull: boolean; isLast: boolean },
  ): Promise<Reply | Waiting> {
    const { header, chain, peer } = request;
    const handler = handlers.get(header.command);
    if (header.flags & HeaderFlag.reply) throw new Violation("the client sent a reply");
    if ((header.command === Command.negotiate) === (peer.agreement !== undefined)) {
      throw new Violation("a connection must negotiate first, and only once");
    }
    let outcome: Reply | Waiting;
    try {
      requireProtection(request, sealedBy);
      if (!handler || (header.flags & HeaderFlag.related && !request.session)) throw new Refusal("invalidParameter");
      if (isFull) throw new Refusal("insufficientResources");
      outcome = chain.broken ? { status: chain.broken, body: errorReply.encode({}) } : await handler.handle(request);
      if ("result" in outcome && (!isLast || this.#waiting.size >= limits.waitingPerConnection)) {
        outcome.cancel();
        // Only the last request of a frame may wait (MS-SMB2 3.3.5.2.7).
        outcome = failure(isLast ? "insufficientResources" : "internalError");
      }
    } catch (error) {
      if (error instanceof Violation) throw error;
      outcome = this.#failed(error);
      if (header.command === Command.create) chain.broken = outcome.status;
    }
    if (peer.server.debug) {
      const status = "result" in outcome ? Status.pending : (outcome.status ?? Status.success);
      const fields = {
        address: peer.address,
        user: request.session?.visitor.user?.name,
        command: handler?.name ?? header.command,
      };
      peer.server.host.log("debug", "smb.request", { ...fields, status: `0x${status.toString(16)}` });
    }
    return outcome;
  }

  #failed(error: unknown): Reply {
    const status = statusOf(error);
    if (!(error instanceof Refusal) && (status === Status.internalError || status === Status.unexpectedIoError)) {
      this.peer.server.host.log("error", "smb.failed", { address: this.peer.address, error: String(error) });
    }
    return { status, body: errorReply.encode({}) };
  }

  async #finishLater(request: Request, waiting: Waiting, sealedBy: SmbServerSession | undefined): Promise<void> {
    const { header, session } = request;
    this.#waiting.set(header.messageId, { ...waiting, session });
    const reply = await waiting.result;
    this.#waiting.delete(header.messageId);
    const signer = header.flags & HeaderFlag.signed ? session : undefined;
    this.send(protect(this.peer, [{ header: asyncHeader(request, reply.status), reply, signer }], sealedBy));
  }

  #cancel(request: Request, sealedBy: SmbServerSession | undefined): void {
    const { flags, messageId, processId, treeId } = request.header;
    const waiting = this.#waiting.get(
      flags & HeaderFlag.async ? ((BigInt(treeId) << 32n) | BigInt(processId)) - 1n : messageId,
    );
    if (!waiting) return;
    try {
      requireProtection({ ...request, session: waiting.session }, sealedBy);
      waiting.cancel();
    } catch (error) {
      // A cancel has no reply that could carry a refusal.
      if (!(error instanceof Refusal)) throw error;
    }
  }
}

function replyHeader({ header, chain }: Request, { status, treeId, sessionId }: Partial<Reply>): Header {
  chain.treeId = treeId ?? chain.treeId;
  return {
    ...header,
    status: status ?? Status.success,
    flags: HeaderFlag.reply | (header.flags & HeaderFlag.related),
    credits: 0,
    treeId: chain.treeId ?? header.treeId,
    sessionId: sessionId ?? chain.sessionId ?? header.sessionId,
    signature: Buffer.alloc(16),
  };
}

function asyncHeader(request: Request, status: number | undefined): Header {
  const asyncId = request.header.messageId + 1n;
  return {
    ...replyHeader(request, { status }),
    flags: HeaderFlag.reply | HeaderFlag.async,
    processId: Number(asyncId & 0xffffffffn),
    treeId: Number(asyncId >> 32n),
  };
}

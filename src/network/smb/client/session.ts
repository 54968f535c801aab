import { isSmbError, SmbError } from "../errors.ts";
import type { SmbUrl } from "../url.ts";
import { Command, SecurityMode, ShareFlag, treeConnectReply, treeConnectRequest, utf16 } from "../wire/index.ts";
import { Connection } from "./connection.ts";
import { logOn } from "./login.ts";
import { type Agreement, confirmNegotiation, negotiate } from "./negotiation.ts";
import type { Settings } from "./options.ts";
import { type Guard, noCipher } from "./protection.ts";
import { openSocket } from "./socket.ts";

/** A connected share. */
export interface Tree {
  connection: Connection;
  agreement: Agreement;
  treeId: number;
  guard: Guard;
}

/** One user, logged on over one connection. */
export class SmbClientSession {
  readonly #trees = new Map<string, Promise<Tree>>();

  private constructor(
    readonly connection: Connection,
    readonly agreement: Agreement,
    readonly host: string,
    readonly guard: Guard,
  ) {}

  static async open(url: SmbUrl, password: string, settings: Settings): Promise<SmbClientSession> {
    const timeoutMs = settings.responseTimeoutMs;
    const connection = new Connection(await openSocket(url.host, url.port, timeoutMs), timeoutMs);
    try {
      const agreement = await negotiate(connection, settings);
      if (settings.requireEncryption && !agreement.cipher) throw noCipher();
      const { mustEncrypt } = await logOn(connection, agreement, { ...url, password }).catch((error) => {
        throw agreement.cipher ? error : withEncryptionHint(error);
      });
      const signs = settings.requireSigning || agreement.server.securityMode & SecurityMode.signingRequired;
      const guard = mustEncrypt || settings.requireEncryption ? "encrypted" : signs ? "signed" : "plain";
      return new SmbClientSession(connection, agreement, url.host, guard);
    } catch (error) {
      connection.close(error as Error);
      throw error;
    }
  }

  tree(share: string): Promise<Tree> {
    const tree =
      this.#trees.get(share) ??
      this.#connectTree(share).catch((error) => {
        this.#trees.delete(share);
        throw error;
      });
    this.#trees.set(share, tree);
    return tree;
  }

  async #connectTree(share: string): Promise<Tree> {
    const { connection, agreement } = this;
    // These two requests vouch for the handshake, so they are protected even where nothing else is.
    const atLeastSigned = (guard: Guard): Guard => (guard === "plain" ? "signed" : guard);
    const body = treeConnectRequest.encode({ data: utf16(`\\\\${this.host}\\${share}`) });
    const reply = await connection.send({ command: Command.treeConnect, body, guard: atLeastSigned(this.guard) });
    const { treeId } = reply.header;
    const guard = treeConnectReply.decode(reply.bytes).flags & ShareFlag.encryptData ? "encrypted" : this.guard;
    if (guard === "encrypted" && !agreement.cipher) throw noCipher();
    if (agreement.dialect !== "3.1.1") {
      await confirmNegotiation(connection, agreement, { treeId, guard: atLeastSigned(guard) }).catch((error) => {
        connection.close(error);
        throw error;
      });
    }
    return { connection, agreement, treeId, guard };
  }
}

/** A server that insists on encryption says no more than "access denied" to a client without a cipher. */
function withEncryptionHint(error: unknown): unknown {
  if (!isSmbError(error, "ACCESS_DENIED")) return error;
  return new SmbError(error.code, `${error.message}; the server may require SMB 3 encryption`, {
    status: error.status,
  });
}

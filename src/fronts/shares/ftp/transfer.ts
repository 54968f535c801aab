import { isIPv4, type Socket } from "node:net";
import { inBatches, pause } from "../../../domain/index.ts";
import type { Entry } from "../vfs/types.ts";
import { factsLine, longLine } from "./listing.ts";
import { FtpError, parseCount } from "./parse.ts";
import { PassivePort } from "./passive.ts";
import { entriesIn, entryAt, type FtpSession, type Handler, locate, pathOf } from "./session.ts";
import { ConnectionLost, send, whileOpen } from "./sockets.ts";

const pieceBytes = 256 * 1024;

/**
 * FTP marks the end of a file by closing the data connection, which a dying client does too. Such a client also drops
 * the control connection or sends ABOR, and this is the time that it gets to do so.
 */
const lastWordMs = 200;

interface Transfer extends Disposable {
  offset: number;
  announcedSize?: number;
  /** Announces the transfer, and gives `work` the data connection. */
  run(work: (data: Socket) => Promise<void>): Promise<void>;
}

/** Takes what PASV, REST and ALLO have prepared. */
function beginTransfer(session: FtpSession): Transfer {
  const { passive, offset = 0, announcedSize, control } = session;
  if (session.options.requireTls && !session.protectsData)
    throw new FtpError(521, "Data must be sent over TLS: send PROT P");
  Object.assign(session, { passive: undefined, offset: undefined, announcedSize: undefined });
  if (!passive) throw new FtpError(425, "Send EPSV or PASV first");
  return {
    offset,
    announcedSize,
    async run(work) {
      control.onInterrupt = () => passive[Symbol.dispose]();
      if (control.isInterrupted) throw new ConnectionLost();
      await control.reply(150, "Transferring");
      await work(await passive.connection());
    },
    [Symbol.dispose]() {
      control.onInterrupt = undefined;
      passive[Symbol.dispose]();
    },
  };
}

async function sendAll(
  session: FtpSession,
  transfer: Transfer,
  pieces: AsyncIterable<Uint8Array | string>,
): Promise<void> {
  await transfer.run(async (data) => {
    // Closing with unread bytes would reset the connection, and lose the end of what was sent.
    data.resume();
    for await (const piece of pieces) {
      await send(data, piece);
      session.touch();
    }
    await whileOpen(data, (done) => data.end(done));
  });
  await session.control.reply(226, "Done");
}

async function* received(data: Socket): AsyncGenerator<Buffer> {
  try {
    yield* data.iterator({ destroyOnReturn: false });
  } catch {
    throw new ConnectionLost();
  }
  if (!data.readableEnded) throw new ConnectionLost();
  data.end();
}

function listing(format: (entry: Entry) => string, { strict = false } = {}): Handler {
  return async (session, argument) => {
    using transfer = beginTransfer(session);
    const path = pathOf(session, strict ? argument : argument.replace(/^(-[a-z]+( +|$))+/i, ""));
    const entry = await entryAt(session, path);
    if (strict && !entry.isFolder) throw new FtpError(501, "MLSD lists folders; use MLST");
    async function* lines(): AsyncGenerator<string> {
      for await (const batch of inBatches(entry.isFolder ? entriesIn(session, path) : [entry], 250)) {
        // A name with a line break would forge entries, and no command could ask for it.
        const text = batch.map((each) => (/[\r\n]/.test(each.name) ? "" : `${format(each)}\r\n`)).join("");
        if (text) yield text;
      }
    }
    await sendAll(session, transfer, lines());
  };
}

function storing(appends: boolean): Handler {
  return async (session, argument) => {
    using transfer = beginTransfer(session);
    const { driver, path } = await locate(session, pathOf(session, argument));
    const create = transfer.offset === 0 ? "if-missing" : undefined;
    const file = await driver.open(path, { write: true, create, truncate: !appends && transfer.offset === 0 });
    try {
      const { size } = await file.stat();
      if (transfer.offset > size) throw new FtpError(554, `The file has only ${size} bytes`);
      const start = appends ? size : transfer.offset;
      let end = start;
      await transfer.run(async (data) => {
        for await (const piece of received(data)) {
          await file.write(end, piece);
          end += piece.length;
          session.touch();
        }
      });
      if (end < (transfer.announcedSize ?? 0))
        throw new FtpError(426, `Only ${end} of the ${transfer.announcedSize} bytes came`);
      await pause(lastWordMs);
      if (session.control.isInterrupted) throw new ConnectionLost();
    } catch (error) {
      await file.abandon();
      throw error;
    }
    await file.close();
    await session.control.reply(226, "Stored");
  };
}

function listenPassively(session: FtpSession): Promise<number> {
  session.passive?.[Symbol.dispose]();
  session.passive = new PassivePort(session.address, () => (session.protectsData ? session.secureContext : undefined));
  return session.passive.listen(session.localAddress, session.options.passivePorts);
}

function accepting(pattern: RegExp, what: string): Handler {
  return ({ control }, argument) => control.reply(pattern.test(argument) ? 200 : 504, what);
}

const refuseActive: Handler = ({ control }) => control.reply(502, "There is no active mode: use EPSV or PASV");

export const transferCommands: Record<string, Handler> = {
  // Rewriting line ends would change a file's hash.
  TYPE: accepting(/^(I|A( N)?|L 8)$/i, "Bytes are always sent unchanged"),
  MODE: accepting(/^S$/i, "The mode is always stream"),
  STRU: accepting(/^F$/i, "The structure is always file"),
  PORT: refuseActive,
  EPRT: refuseActive,
  async EPSV(session, argument) {
    if (/^ALL$/i.test(argument)) return session.control.reply(200, "Only passive mode is used");
    await session.control.reply(229, `Entering Extended Passive Mode (|||${await listenPassively(session)}|)`);
  },
  async PASV(session) {
    if (!isIPv4(session.localAddress)) throw new FtpError(425, "Use EPSV over IPv6");
    const address = session.options.passiveAddress ?? session.localAddress;
    const port = await listenPassively(session);
    await session.control.reply(227, `Entering Passive Mode (${[...address.split("."), port >> 8, port & 0xff]})`);
  },
  async REST(session, argument) {
    session.offset = parseCount(argument);
    await session.control.reply(350, `Restarting at ${session.offset}`);
  },
  async ALLO(session, argument) {
    session.announcedSize = parseCount(argument.split(" ")[0] ?? "");
    await session.control.reply(200, "A shorter upload will be refused");
  },
  async ABOR(session) {
    session.passive?.[Symbol.dispose]();
    session.passive = undefined;
    await session.control.reply(226, "No transfer is running");
  },
  LIST: listing(longLine),
  NLST: listing(({ name }) => name),
  MLSD: listing(factsLine, { strict: true }),
  STOR: storing(false),
  APPE: storing(true),
  async RETR(session, argument) {
    using transfer = beginTransfer(session);
    const { driver, path } = await locate(session, pathOf(session, argument));
    const file = await driver.open(path);
    try {
      if (transfer.offset > (await file.stat()).size) throw new FtpError(554, "The file is shorter than that");
      // Read before the 150, so that damaged content is refused rather than cut off.
      let piece = await file.read(transfer.offset, pieceBytes);
      async function* pieces(): AsyncGenerator<Uint8Array> {
        for (let position = transfer.offset; piece.length > 0; piece = await file.read(position, pieceBytes)) {
          position += piece.length;
          yield piece;
        }
      }
      await sendAll(session, transfer, pieces());
    } finally {
      await file.close();
    }
  },
};

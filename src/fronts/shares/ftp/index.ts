import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { createSecureContext } from "node:tls";
import { messageOf, nextTurn } from "../../../domain/index.ts";
import { type ProtocolListener, ShareError, type ShareErrorCode, type ShareHost } from "../vfs/types.ts";
import { browsingCommands } from "./browse.ts";
import { Control } from "./control.ts";
import { openingCommands } from "./login.ts";
import { FtpError, parseCommand } from "./parse.ts";
import type { FtpOptions, FtpSession } from "./session.ts";
import { ConnectionLost, plainAddress } from "./sockets.ts";
import { transferCommands } from "./transfer.ts";

const limits = { connections: 512, connectionsPerAddress: 64, loginSeconds: 60, idleSeconds: 300 };

const commands = { ...openingCommands, ...browsingCommands, ...transferCommands };

// The rest are 550, which clients take to mean that there is no such file or no right to it.
const statusOfCode: Partial<Record<ShareErrorCode, number>> = { IO: 451, NO_SPACE: 552, BAD_NAME: 553 };

export async function listenFtp(host: ShareHost, options: FtpOptions): Promise<ProtocolListener> {
  const secureContext = options.tls && createSecureContext({ ...options.tls, minVersion: "TLSv1.2" });
  const idleMs = (options.idleSeconds ?? limits.idleSeconds) * 1000;
  const running = new Map<FtpSession, Promise<unknown>>();
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    const control = new Control(socket);
    const address = plainAddress(socket.remoteAddress);
    const fromThere = [...running.keys()].filter((other) => other.address === address).length;
    if (running.size >= limits.connections || fromThere >= limits.connectionsPerAddress)
      return void Promise.allSettled([control.reply(421, "Too many connections")]).then(() => control.destroy());
    const idle = setTimeout(() => control.destroy(), idleMs);
    const login = setTimeout(() => session.visitor || control.destroy(), limits.loginSeconds * 1000);
    const session: FtpSession = {
      host,
      options,
      secureContext,
      control,
      address,
      localAddress: plainAddress(socket.localAddress),
      failedLogins: 0,
      folder: [],
      protectsData: false,
      touch: () => void idle.refresh(),
    };
    const finished = Promise.allSettled([converse(session)]).then(() => {
      clearTimeout(idle);
      clearTimeout(login);
      session.passive?.[Symbol.dispose]();
      control.destroy();
      running.delete(session);
    });
    running.set(session, finished);
  });
  await once(server.listen({ host: options.host, port: options.port, exclusive: true }), "listening");
  server.on("error", (error) => host.log("error", "ftp cannot accept a connection", { cause: messageOf(error) }));
  return {
    port: (server.address() as AddressInfo).port,
    async stop() {
      server.close();
      for (const { control } of running.keys()) control.destroy();
      await Promise.all(running.values());
    },
  };
}

/** It fails only when the control connection is lost. */
async function converse(session: FtpSession): Promise<void> {
  const { control } = session;
  await control.reply(220, "knowngood");
  try {
    for (let line = await control.nextLine(); line && (await answer(session, line)); line = await control.nextLine())
      await nextTurn();
  } catch (error) {
    if (error instanceof FtpError) await control.reply(error.status, error.message);
  }
  await control.end();
}

/** False ends the session. */
async function answer(session: FtpSession, line: Buffer): Promise<boolean> {
  const { control, host, options, address } = session;
  session.touch();
  try {
    const { verb, argument } = parseCommand(line);
    const handler = commands[verb];
    // A mistyped PASS is an unknown command, so those are logged without their argument too.
    if (options.debug)
      host.log("debug", "ftp command", { address, verb, ...(handler && verb !== "PASS" && { argument }) });
    if (verb !== "RNTO") session.renaming = undefined;
    if (verb === "QUIT") return await control.reply(221, "Goodbye").then(() => false);
    if (!handler) throw new FtpError(502, `${verb} is not supported`);
    if (!session.visitor && !openingCommands[verb]) throw new FtpError(530, "Log in first");
    await handler(session, argument);
    return true;
  } catch (error) {
    const { status, message } = replyTo(error);
    if (status === 451)
      host.log("error", "ftp command failed", { address, cause: messageOf((error as Error).cause ?? error) });
    if (options.debug) host.log("debug", "ftp refusal", { address, status, message });
    await control.reply(status, message);
    return status !== 421;
  }
}

function replyTo(error: unknown): { status: number; message: string } {
  if (error instanceof FtpError) return error;
  if (error instanceof ConnectionLost) return { status: 426, message: "The transfer was cut off" };
  if (error instanceof ShareError) return { status: statusOfCode[error.code] ?? 550, message: error.message };
  return { status: 451, message: "The server failed; its log says why" };
}

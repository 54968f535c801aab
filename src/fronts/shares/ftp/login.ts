import { hasShareCode } from "../vfs/errors.ts";
import { FtpError } from "./parse.ts";
import type { FtpSession, Handler } from "./session.ts";

const maxFailedLogins = 3;
const features = ["EPSV", "MDTM", "MFMT", "MLST type*;size*;modify*;perm*;", "REST STREAM", "SIZE", "TVFS", "UTF8"];

function needTls({ control }: FtpSession): void {
  if (!control.isSecure) throw new FtpError(503, "Send AUTH TLS first");
}

/** The commands that need no login. */
export const openingCommands: Record<string, Handler> = {
  FEAT: ({ control, secureContext }) =>
    control.reply(211, "Features", [...(secureContext ? ["AUTH TLS", "PBSZ", "PROT"] : []), ...features]),
  SYST: ({ control }) => control.reply(215, "UNIX Type: L8"),
  NOOP: ({ control }) => control.reply(200, "Here"),
  async OPTS({ control }, option) {
    if (/^UTF-?8( ON)?$/i.test(option)) return control.reply(200, "Always UTF-8");
    if (/^MLST( |$)/i.test(option)) return control.reply(200, "MLST OPTS type;size;modify;perm;");
    throw new FtpError(501, "There is no such option");
  },

  async AUTH(session, mechanism) {
    if (!session.secureContext) throw new FtpError(502, "This server has no certificate");
    if (!/^(TLS|TLS-C|SSL)$/i.test(mechanism)) throw new FtpError(504, "Only AUTH TLS is supported");
    if (session.control.isSecure) throw new FtpError(503, "TLS is on already");
    // RFC 2228: nothing that was said in the clear counts any longer.
    Object.assign(session, { visitor: undefined, userName: undefined });
    await session.control.startTls(session.secureContext);
  },
  async PBSZ(session) {
    needTls(session);
    await session.control.reply(200, "PBSZ=0");
  },
  async PROT(session, level) {
    needTls(session);
    if (!/^[CP]$/i.test(level)) throw new FtpError(536, "The levels are C and P");
    if (/C/i.test(level) && session.options.requireTls) throw new FtpError(534, "Data must be sent over TLS");
    session.protectsData = /P/i.test(level);
    await session.control.reply(200, session.protectsData ? "Data is protected" : "Data is in the clear");
  },

  async USER(session, name) {
    if (session.options.requireTls && !session.control.isSecure)
      throw new FtpError(530, "TLS is required: send AUTH TLS");
    Object.assign(session, { visitor: undefined, userName: name, folder: [] });
    await session.control.reply(331, "Send the password");
  },
  async PASS(session, password) {
    const { userName, host, address, options } = session;
    if (userName === undefined) throw new FtpError(503, "Send USER first");
    session.userName = undefined;
    const isAnonymous = /^(anonymous|ftp)$/i.test(userName);
    if (isAnonymous && !options.allowAnonymous) throw new FtpError(530, "Anonymous access is off");
    try {
      const user = isAnonymous ? undefined : await host.withPassword(userName, password, address);
      session.visitor = { protocol: "ftp", address, user };
    } catch (error) {
      if (!hasShareCode(error, "DENIED")) throw error;
      throw new FtpError(++session.failedLogins < maxFailedLogins ? 530 : 421, (error as Error).message);
    }
    await session.control.reply(230, "Logged in");
  },
};

import { refusal } from "../vfs/errors.ts";
import { folded } from "../vfs/paths.ts";
import type { Entry, SharePath } from "../vfs/types.ts";
import { factsLine } from "./listing.ts";
import { FtpError, formatTime, parseTime } from "./parse.ts";
import { entryAt, type FtpSession, type Handler, locate, pathOf } from "./session.ts";

const shown = (path: SharePath): string => `/${path.join("/")}`;
const inQuotes = (path: SharePath): string => `"${shown(path).replaceAll('"', '""')}"`;

async function expect(session: FtpSession, path: SharePath, kind: "file" | "folder"): Promise<Entry> {
  const entry = await entryAt(session, path);
  if (entry.isFolder !== (kind === "folder")) throw refusal(entry.isFolder ? "IS_A_FOLDER" : "NOT_A_FOLDER", path);
  return entry;
}

async function changeFolder(session: FtpSession, argument: string): Promise<void> {
  const path = pathOf(session, argument);
  await expect(session, path, "folder");
  session.folder = path;
  await session.control.reply(250, `Now in ${shown(path)}`);
}

function removing(kind: "file" | "folder"): Handler {
  return async (session, argument) => {
    await expect(session, pathOf(session, argument), kind);
    const { driver, path } = await locate(session, pathOf(session, argument));
    await driver.remove(path);
    await session.control.reply(250, "Removed");
  };
}

/** The commands on names, which need no data connection. */
export const browsingCommands: Record<string, Handler> = {
  PWD: ({ control, folder }) => control.reply(257, `${inQuotes(folder)} is the current folder`),
  CWD: changeFolder,
  CDUP: (session) => changeFolder(session, ".."),
  DELE: removing("file"),
  RMD: removing("folder"),
  async SIZE(session, argument) {
    await session.control.reply(213, String((await expect(session, pathOf(session, argument), "file")).size));
  },
  async MDTM(session, argument) {
    await session.control.reply(213, formatTime((await entryAt(session, pathOf(session, argument))).modified));
  },
  async MLST(session, argument) {
    const path = pathOf(session, argument);
    await session.control.reply(250, "Listing", [factsLine({ ...(await entryAt(session, path)), name: shown(path) })]);
  },
  async MFMT(session, argument) {
    const [stamp = "", ...words] = argument.split(" ");
    const time = parseTime(stamp);
    const { driver, path } = await locate(session, pathOf(session, words.join(" ")));
    await driver.setModified(path, time);
    await session.control.reply(213, `Modify=${formatTime((await driver.stat(path)).modified)}; ${words.join(" ")}`);
  },
  async MKD(session, argument) {
    const { driver, path } = await locate(session, pathOf(session, argument));
    await driver.makeFolder(path);
    await session.control.reply(257, `${inQuotes(pathOf(session, argument))} created`);
  },
  async RNFR(session, argument) {
    await entryAt(session, pathOf(session, argument));
    session.renaming = pathOf(session, argument);
    await session.control.reply(350, "Send RNTO");
  },
  async RNTO(session, argument) {
    const from = session.renaming;
    const to = pathOf(session, argument);
    if (!from) throw new FtpError(503, "Send RNFR first");
    if (folded(from[0] ?? "") !== folded(to[0] ?? "")) throw new FtpError(553, "A file cannot move to another share");
    const { driver, path } = await locate(session, from);
    await driver.rename(path, to.slice(1), { replace: true });
    await session.control.reply(250, "Renamed");
  },
};

import { stat } from "node:fs/promises";
import { join } from "node:path";
import { KnownGoodError, quoted } from "../../../domain/index.ts";
import { folderTree } from "../../../runtime/files/index.ts";
import { badList, type Reading } from "../types.ts";
import { readSource } from "./detect.ts";
import { withoutCodecExtension } from "./extensions.ts";
import { type Member, readMembers } from "./members.ts";
import { type Context, fileSource, unreadable } from "./source.ts";

const setFile = /^nsrlfile.*\.txt(?:\.zip)?$|^rds.*\.zip$|\.(?:hsh|db|sql)$/i;

/** Reads an unpacked NSRL or HashKeeper set. Any other folder is more likely meant for `add` or `check`. */
export async function readFolder(folder: string, context: Context): Promise<Reading> {
  const members = await listFiles(folder).catch((error: unknown) => {
    throw unreadable(folder, error);
  });
  if (members.some((member) => setFile.test(withoutCodecExtension(member.source.name))))
    return readMembers(members, context, readSource);
  throw badList(`${quoted(folder)} is a folder that holds no NSRL or HashKeeper set; name the list's file instead`);
}

async function listFiles(root: string): Promise<Member[]> {
  const tree = folderTree(root);
  const members: Member[] = [];
  for await (const entry of tree.entries()) {
    if (entry.error) throw new KnownGoodError(entry.error.code, entry.error.message);
    if (entry.kind === "folder" && !entry.leftOut) continue;
    const { path } = entry;
    const source = fileSource(join(root, path));
    if (entry.kind === "file") {
      members.push({ path, size: entry.size, source: { ...source, open: () => tree.bytes(entry) } });
      continue;
    }
    // A set is the user's own and no evidence, so a link may stand for one of its files.
    const target = await stat(join(root, path));
    if (!target.isFile()) throw badList(`${quoted(path)} is neither a file nor a real folder; move it out of the set`);
    members.push({ path, size: target.size, source });
  }
  return members;
}

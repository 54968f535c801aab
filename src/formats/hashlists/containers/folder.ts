import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { quoted } from "../../../domain/index.ts";
import { badList, type Reading } from "../types.ts";
import { type Member, readMembers } from "./members.ts";
import { type Context, fileSource, unreadable } from "./source.ts";

const setFile = /^nsrlfile.*\.txt(?:\.zip|\.gz)?$|^rds.*\.zip$|\.(?:hsh|db|sql)(?:\.gz)?$/i;

/** Reads an unpacked NSRL or HashKeeper set. Any other folder is more likely meant for `add` or `check`. */
export async function readFolder(folder: string, context: Context): Promise<Reading> {
  const members = await listFiles(folder, "").catch((error: unknown) => {
    throw unreadable(folder, error);
  });
  if (members.some((member) => setFile.test(member.source.name))) return readMembers(members, context);
  throw badList(`${quoted(folder)} is a folder that holds no NSRL or HashKeeper set; name the list's file instead`);
}

async function listFiles(root: string, under: string): Promise<Member[]> {
  const entries = await readdir(join(root, under), { withFileTypes: true });
  const members: Member[][] = [];
  for (const entry of entries.sort((left, right) => (left.name < right.name ? -1 : 1))) {
    const path = under ? `${under}/${entry.name}` : entry.name;
    const status = await stat(join(root, path));
    if (entry.isDirectory()) members.push(await listFiles(root, path));
    else if (status.isFile()) members.push([{ path, size: status.size, source: fileSource(join(root, path)) }]);
    else throw badList(`${quoted(path)} is neither a file nor a real folder; move it out of the set`);
  }
  return members.flat();
}

import { posix } from "node:path";
import { quoted, type Tree } from "../../../domain/index.ts";
import { Budget } from "../../unpack/budget.ts";
import { openFile } from "../../unpack/bytes/source.ts";
import { zipTree } from "../../unpack/formats/zip/tree.ts";
import { badList, type Reading } from "../types.ts";
import { type Member, readMembers, type SourceReader } from "./members.ts";
import { type Context, type Source, unreadable } from "./source.ts";
import { badArchive, listChunks } from "./unpacked.ts";

const mostEntries = 100_000;
// A list streams through and may be read twice, so its size needs no bound.
const unbounded = { maxRatio: Number.POSITIVE_INFINITY, maxUnpackedBytes: Number.POSITIVE_INFINITY };

/** Reads the lists in a zip, or the sheets if it is a workbook. Names inside it never reach the file system. */
export async function readZip(path: string, container: Source, context: Context, read: SourceReader): Promise<Reading> {
  const members = await listMembers(path, container, context).catch((error: unknown) => {
    throw unreadable(path, error);
  });
  const inner = { ...context, depth: context.depth + 1 };
  if (members.some((member) => member.path === "xl/workbook.xml")) {
    return (await import("../table/xlsx.ts")).readWorkbook(members, inner);
  }
  if (members.some((member) => /^(?:content\.xml|word\/document\.xml|xl\/workbook\.bin)$/.test(member.path))) {
    throw badList("the list is an office document in a format that is not read; save it as xlsx or CSV");
  }
  return readMembers(members, inner, read);
}

async function listMembers(path: string, container: Source, context: Context): Promise<Member[]> {
  const file = context.resources.use(openFile(path));
  const tree: Tree = zipTree(file.source, new Budget(file.source.size, unbounded));
  const members: Member[] = [];
  const byPath = new Map<string, Source>();
  let count = 0;
  for await (const entry of tree.entries()) {
    if (entry.error) throw badArchive(entry.error);
    if (++count > mostEntries) throw badList(`the zip has more than ${mostEntries} entries; unpack it first`);
    if (entry.kind === "symlink") context.notes.push(`passed over ${quoted(entry.path)}, which is a link`);
    if (entry.kind !== "file") continue;
    // Some Windows tools write their own separator.
    const name = entry.path.replaceAll("\\", "/");
    const source: Source = {
      name: posix.basename(name),
      repeatable: true,
      open: () => listChunks(tree.bytes(entry), name),
      // NIST has shipped NSRLFile.txt in a zip of its own, with the product files outside.
      sibling: async (wanted) =>
        byPath.get(posix.join(posix.dirname(name), wanted).toLowerCase()) ?? container.sibling(wanted),
    };
    byPath.set(posix.normalize(name).toLowerCase(), source);
    members.push({ path: name, size: entry.size, source });
  }
  return members;
}

import { posix } from "node:path";
import { crc32 } from "node:zlib";
import { type Entry, getFileNameLowLevel, openPromise, type ZipFile } from "yauzl";
import { messageOf, quoted } from "../../../domain/index.ts";
import { badList, type Reading } from "../types.ts";
import { type Member, readMembers } from "./members.ts";
import type { Bytes, Context, Source } from "./source.ts";

const mostEntries = 100_000;

/** Reads the lists in a zip, or the sheets if it is a workbook. Names inside it never reach the file system. */
export async function readZip(path: string, container: Source, context: Context): Promise<Reading> {
  const members = await listMembers(path, container, context).catch((error: unknown) => {
    throw badList(`the zip is damaged or cut short (${messageOf(error)}); fetch the file again`, error);
  });
  const inner = { ...context, depth: context.depth + 1 };
  if (members.some((member) => member.path === "xl/workbook.xml")) {
    return (await import("../table/xlsx.ts")).readWorkbook(members, inner);
  }
  if (members.some((member) => /^(?:content\.xml|word\/document\.xml|xl\/workbook\.bin)$/.test(member.path))) {
    throw badList("the list is an office document in a format that is not read; save it as xlsx or CSV");
  }
  return readMembers(members, inner);
}

async function listMembers(path: string, container: Source, context: Context): Promise<Member[]> {
  const zip = await openPromise(path, { autoClose: false, decodeStrings: false });
  context.resources.defer(() => zip.close());
  if (zip.entryCount > mostEntries) throw new Error(`it claims more than ${mostEntries} entries`);
  const members: Member[] = [];
  const byPath = new Map<string, Source>();
  for await (const entry of zip.eachEntry()) {
    const name = getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, false);
    if (name.endsWith("/")) continue;
    const source: Source = {
      name: posix.basename(name),
      repeatable: true,
      open: () => entryChunks(zip, entry, name),
      // NIST has shipped NSRLFile.txt in a zip of its own, with the product files outside.
      sibling: async (wanted) =>
        byPath.get(posix.join(posix.dirname(name), wanted).toLowerCase()) ?? container.sibling(wanted),
    };
    byPath.set(posix.normalize(name).toLowerCase(), source);
    members.push({ path: name, size: entry.uncompressedSize, source });
  }
  return members;
}

async function* entryChunks(zip: ZipFile, entry: Entry, name: string): AsyncGenerator<Uint8Array> {
  if (entry.isEncrypted()) throw badList(`${quoted(name)} is encrypted; unpack the zip with its password first`);
  if (!entry.canDecodeFileData()) throw badList(`${quoted(name)} is not packed with deflate; unpack the zip first`);
  try {
    // yauzl checks sizes but not checksums, and one changed digit still looks like a hash.
    let checksum = 0;
    for await (const chunk of (await zip.openReadStreamPromise(entry)) as Bytes) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
    if (checksum !== entry.crc32) throw new Error("its checksum is wrong");
  } catch (error) {
    throw badList(`${quoted(name)} is damaged in the zip (${messageOf(error)}); fetch the file again`, error);
  }
}

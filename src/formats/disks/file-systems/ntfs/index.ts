import type { FileAddress } from "../../../../runtime/files/index.ts";
import { type Bytes, hasText, read } from "../../bytes.ts";
import { damaged, faultOf, unsupported } from "../../failures.ts";
import { attempt, type FileSystem, journalNote, type Node, wideName } from "../file-system.ts";
import { childrenOf } from "./folders.ts";
import { attributeType, type FileRecord, findAttribute, isResident, Mft, sizeOf, withoutStamps } from "./records.ts";
import { interixTarget, isLink, isSpecial, targetOf } from "./reparse.ts";
import { streamOf } from "./streams.ts";
import { wofContent, wofStream, wofTag } from "./wof.ts";

const recordOf = { log: 2, volume: 3, root: 5, extend: 11, firstOfUser: 16 };
/** Streams of NTFS itself. Any other stream of these files is read, since that is a place to hide one. */
const ownStreams = new Set(["8:$Bad", "9:$SDS", "10:$Info"]);
const fileFlag = { system: 4, offline: 0x1000, recallOnOpen: 0x400000 };
const millisecondsFrom1601 = 11_644_473_600_000;

export function openNtfs(volume: Bytes): FileSystem {
  const mft = new Mft(volume);
  return {
    type: "NTFS",
    uuid: mft.boot.readBigUInt64LE(72).toString(16).toUpperCase().padStart(16, "0"),
    ...stateOf(mft),
    root: { id: recordOf.root },
    list: (folder) =>
      childrenOf(mft, mft.record(folder.id), (name, id, sequence) =>
        attempt(name, () => {
          const record = mft.record(id);
          if (sequence !== 0 && sequence !== record.sequence) throw damaged("its record now belongs to another file");
          const nodes = nodesOf(mft, name, id, record);
          // The change journal is mostly a hole of many gigabytes.
          const isJournal = folder.id === recordOf.extend && name === "$UsnJrnl";
          return isJournal ? nodes.filter(({ address }) => address.stream !== "$J") : nodes;
        }),
      ),
    rootStreams: () => attempt(undefined, () => nodesOf(mft, "", recordOf.root, mft.record(recordOf.root)).slice(1)),
    open: (file) => contentOf(mft, file),
    linkTarget({ id }) {
      const record = mft.record(id);
      const reparse = smallValue(mft, record, attributeType.reparse);
      return reparse ? targetOf(reparse) : interixLink(mft, record);
    },
  };
}

function smallValue(mft: Mft, record: FileRecord, type: number): Buffer | undefined {
  const attribute = findAttribute(record, type);
  return attribute && mft.valueOf(attribute);
}

function stateOf(mft: Mft): Pick<FileSystem, "label" | "notes"> {
  try {
    const record = mft.record(recordOf.volume);
    const isDirty = (smallValue(mft, record, attributeType.volumeState)?.readUInt16LE(10) ?? 0) & 1;
    const label = wideName(smallValue(mft, record, attributeType.volumeName) ?? Buffer.alloc(0));
    return { label, notes: isDirty || hasOpenLog(mft) ? [journalNote] : [] };
  } catch (error) {
    return { label: "", notes: [`its journal could not be read: ${faultOf(error).message}`] };
  }
}

function hasOpenLog(mft: Mft): boolean {
  const page = read(contentOf(mft, { id: recordOf.log }), 0, 4096);
  if (!hasText(page, "RSTR")) return false;
  const restart = withoutStamps(page, "RSTR").subarray(page.readUInt16LE(24));
  const hasClients = restart.readUInt16LE(12) !== 0xffff;
  return hasClients && !(restart.readUInt16LE(14) & 2);
}

function interixLink(mft: Mft, record: FileRecord): string | undefined {
  const data = findAttribute(record, attributeType.data);
  const flags = smallValue(mft, record, attributeType.standard)?.readUInt32LE(32) ?? 0;
  const mayBeOne = flags & fileFlag.system && data && sizeOf(data) <= 8200;
  // Anything with more than a path in it is content, and must be hashed.
  const target =
    mayBeOne && !(data.pieces[0].readUInt16LE(12) && !isResident(data)) && interixTarget(mft.valueOf(data));
  return target && !target.includes("\0") ? target : undefined;
}

/** The file, and then each of its alternate streams. */
function nodesOf(mft: Mft, name: string, id: number, record: FileRecord): Node[] {
  const standard = smallValue(mft, record, attributeType.standard);
  if (!standard) throw damaged("its record has no times");
  const timeAt = (at: number): number => Number(standard.readBigUInt64LE(at) / 10_000n) - millisecondsFrom1601;
  const times = { modified: timeAt(8), changed: timeAt(16), accessed: timeAt(24) };
  const reparse = smallValue(mft, record, attributeType.reparse);
  const data = findAttribute(record, attributeType.data);
  let kind: Node["kind"] = "file";
  // A reparse point must not hide bytes that the file has as well.
  const isBare = !data || sizeOf(data) === 0;
  if (reparse ? isBare && isLink(reparse) : interixLink(mft, record)) kind = "symlink";
  else if (record.isFolder) kind = "folder";
  else if (id < recordOf.firstOfUser || (reparse && isBare && isSpecial(reparse))) kind = "special";
  else if (!data && name.startsWith("$")) kind = "special";
  const nodes: Node[] = [{ name, kind, size: kind === "file" && data ? sizeOf(data) : 0, address: { id }, ...times }];
  for (const attribute of record.attributes) {
    const stream = attribute.name;
    if (attribute.type !== attributeType.data || stream === "" || ownStreams.has(`${id}:${stream}`)) continue;
    if (stream === wofStream && reparse?.readUInt32LE(0) === wofTag) continue;
    nodes.push({ name: `${name}:${stream}`, kind: "file", size: sizeOf(attribute), address: { id, stream }, ...times });
  }
  return nodes;
}

function contentOf(mft: Mft, { id, stream }: FileAddress): Bytes {
  const record = mft.record(id);
  const data = findAttribute(record, attributeType.data, stream);
  if (!data) throw damaged("its record has no data");
  if (stream !== undefined) return streamOf(mft, data);
  const reparse = smallValue(mft, record, attributeType.reparse);
  const packed = findAttribute(record, attributeType.data, wofStream);
  if (reparse?.readUInt32LE(0) === wofTag) return wofContent(reparse, sizeOf(data), packed && streamOf(mft, packed));
  if (!reparse && packed) throw damaged("it has a compressed stream, but does not say how that is compressed");
  // Deduplication and cloud folders leave holes where the bytes would be.
  const flags = smallValue(mft, record, attributeType.standard)?.readUInt32LE(32) ?? 0;
  const size = sizeOf(data);
  const hasHoles = (): boolean => !isResident(data) && mft.clustersOf(data).storedIn(0, size) < size;
  if (reparse && (flags & (fileFlag.offline | fileFlag.recallOnOpen) || hasHoles()))
    throw unsupported(`a file whose bytes lie elsewhere (reparse tag 0x${reparse.readUInt32LE(0).toString(16)})`);
  return streamOf(mft, data);
}

import { paddingTo } from "../../bytes/fields.ts";
import type { Source } from "../../bytes/source.ts";
import type { Container } from "../../container.ts";
import { corrupt, unsupported } from "../../failures.ts";
import type { DiscEntry } from "../disc.ts";
import { type Address, addressAt, checkedDescriptor, tag, textOf } from "./descriptors.ts";
import { type FileEntry, readFileEntry, sourceOf } from "./file-entry.ts";
import { readUdfVolume } from "./volume.ts";

const nameFlag = { deleted: 4, parent: 8 };
const longestPath = 4096;
const fixedLinkParts: Record<number, string> = { 1: "", 2: "", 3: "..", 4: "." };

export function* udfEntries({ source: image, budget }: Container): Generator<DiscEntry> {
  const { partitions, root } = readUdfVolume(image);
  const keyOf = ({ partition, block }: Address): number => partition * 2 ** 32 + block;
  const folders = new Map([[keyOf(root), { prefix: "", address: root }]]);
  let folderBytes = 0;
  let count = 0;
  for (const { prefix, address: own } of folders.values()) {
    const folder = readFileEntry(partitions, own);
    folderBytes += folder.size;
    if (folder.kind !== "folder" || folderBytes > image.size) throw corrupt("its folders overlap");
    for (const { name, address } of namesIn(sourceOf(folder).buffered())) {
      budget.expect(++count, 0);
      const path = prefix + name;
      if (path.length > longestPath) throw unsupported(`a path of more than ${longestPath} characters on a disc`);
      const entry = readFileEntry(partitions, address);
      if (entry.kind === "folder") {
        if (folders.has(keyOf(address))) throw corrupt("its folders run in a circle");
        folders.set(keyOf(address), { prefix: `${path}/`, address });
      }
      yield { ...entry, path, target: entry.kind === "symlink" ? targetOf(entry) : undefined };
    }
  }
}

function* namesIn(folder: Source): Generator<{ name: string; address: Address }> {
  for (let at = 0; at < folder.size; ) {
    const fixed = folder.read(at, 38);
    const nameAt = 38 + fixed.readUInt16LE(36);
    const end = nameAt + fixed.readUInt8(19);
    const record = checkedDescriptor(folder.readUpTo(at, end + paddingTo(4, end)), tag.fileName);
    at += record.length;
    if (record.readUInt8(18) & (nameFlag.deleted | nameFlag.parent)) continue;
    yield { name: textOf(record.subarray(nameAt, end)), address: addressAt(record, 20) };
  }
}

function targetOf(link: FileEntry): string {
  if (link.size > 4 * longestPath) throw corrupt("a link's target is too long");
  const bytes = sourceOf(link).read(0, link.size);
  const parts: string[] = [];
  for (let at = 0; at < bytes.length; at += 4 + bytes.readUInt8(at + 1))
    parts.push(fixedLinkParts[bytes.readUInt8(at)] ?? textOf(bytes.subarray(at + 4, at + 4 + bytes.readUInt8(at + 1))));
  return parts.join("/") || "/";
}

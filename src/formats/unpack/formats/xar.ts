import { type Attributes, type EntryKind, nameFromBytes, permissionsOf, quoted } from "../../../domain/index.ts";
import { collect } from "../bytes/reader.ts";
import type { Source } from "../bytes/source.ts";
import { type Compression, decodeWithin } from "../codecs/index.ts";
import type { AddLink, Container } from "../container.ts";
import { corrupt, unsupported } from "../failures.ts";
import { elementsAt, parseXml, type XmlElement, xmlText } from "../xml.ts";
import { checked, digested } from "./checked.ts";

const largestTable = 64 * 2 ** 20;
const longestPath = 4096;
const digestNames = ["md5", "sha1", "sha256", "sha512"];
const kinds = new Map<string | undefined, EntryKind>([
  ["file", "file"],
  ["hardlink", "file"],
  ["directory", "folder"],
  ["symlink", "symlink"],
]);
const compressions = new Map<string, Compression | undefined>([
  ["application/octet-stream", undefined],
  ["application/x-gzip", "zlib"],
  ["application/x-bzip2", "bzip2"],
  ["application/x-lzma", "lzma"],
  ["application/x-xz", "xz"],
]);

/** The archive of macOS installers: a compressed table in XML, then a heap with each file's bytes. */
export async function readXar(container: Container): Promise<void> {
  const { table, heap } = await readTable(container);
  const originals = new Map<string | undefined, AddLink>();
  const links: [path: string, original: string][] = [];
  const folders: [string, XmlElement][] = [["", table]];
  for (const [prefix, folder] of folders) {
    for (const file of elementsAt(folder, "file")) {
      const path = prefix + nameOf(file);
      if (path.length > longestPath) throw unsupported(`a path of more than ${longestPath} characters`);
      const type = xmlText(file, "type");
      if (type === undefined) throw corrupt(`${quoted(path)} has no type`);
      const kind = kinds.get(type) ?? "special";
      const original = type === "hardlink" ? xmlText(file, "type@link") : undefined;
      folders.push([`${path}/`, file]);
      if (kind !== "file") {
        container.budget.countMember(0);
        await container.addBare?.({ ...attributesOf(file), path, kind, target: xmlText(file, "link") });
      } else if (original !== undefined && original !== "original") links.push([path, original]);
      else originals.set(file.attributes.id, await addFile(container, heap, path, file));
    }
  }
  for (const [path, original] of links) {
    const addLink = originals.get(original);
    if (!addLink) throw corrupt(`the hard link ${quoted(path)} points at no member`);
    await addLink(path);
  }
}

async function readTable({ source, budget }: Container): Promise<{ table: XmlElement; heap: Source }> {
  const header = source.read(0, 28);
  const packed = source.slice(header.readUInt16BE(4), Number(header.readBigUInt64BE(8)));
  const size = Number(header.readBigUInt64BE(16));
  if (size > largestTable) throw unsupported("a xar table of more than 64 MiB");
  const text = await collect(checked(decodeWithin(budget, "zlib", packed), { path: "the table", size }));
  const [table] = elementsAt(parseXml(text), "toc");
  if (!table) throw corrupt("its table is malformed");
  return { table, heap: source.slice(header.readUInt16BE(4) + packed.size) };
}

function addFile(container: Container, heap: Source, path: string, file: XmlElement): Promise<AddLink> {
  const [data] = elementsAt(file, "data");
  if (!data) return container.add(path, [], 0, () => attributesOf(file));
  const number = (name: string): number => {
    const digits = xmlText(data, name)?.trim() ?? "";
    if (!/^\d+$/.test(digits)) throw corrupt(`${quoted(path)} has no ${name}`);
    return Number(digits);
  };
  const encoding = xmlText(data, "encoding@style") ?? "application/octet-stream";
  if (!compressions.has(encoding)) throw unsupported(`the xar encoding ${quoted(encoding)}`);
  const size = number("size");
  const decoded = decodeWithin(
    container.budget,
    compressions.get(encoding),
    heap.slice(number("offset"), number("length")),
  );
  const algorithm = xmlText(data, "extracted-checksum@style")?.toLowerCase() ?? "";
  const digest = digestNames.includes(algorithm) ? xmlText(data, "extracted-checksum")?.trim() : undefined;
  return container.add(path, digested(checked(decoded, { path, size }), path, algorithm, digest), size, () =>
    attributesOf(file),
  );
}

/** Apple's tools may write the name twice. */
function nameOf(file: XmlElement): string {
  const [name] = elementsAt(file, "name");
  if (!name) throw corrupt("a member has no name");
  return nameFromBytes(Buffer.from(name.text, name.attributes.enctype === "base64" ? "base64" : "utf8"));
}

function attributesOf(file: XmlElement): Attributes {
  const known = (value: number): number | undefined => (Number.isSafeInteger(value) ? value : undefined);
  const number = (name: string, base = 10): number | undefined =>
    known(Number.parseInt(xmlText(file, name) ?? "", base));
  const mode = number("mode", 8);
  return {
    mode: mode && permissionsOf(mode),
    uid: number("uid"),
    gid: number("gid"),
    user: xmlText(file, "user"),
    group: xmlText(file, "group"),
    modified: known(Date.parse(xmlText(file, "mtime")?.replace(/Z?$/, "Z") ?? "")),
  };
}

import { createHash, type Hash } from "node:crypto";
import { hasMagic } from "../unpack/bytes/fields.ts";
import type { Source } from "../unpack/bytes/source.ts";
import { type CompoundEntry, rootStorage } from "../unpack/formats/msi/compound-file.ts";
import { Malformed } from "./der.ts";
import { feed, type Signable, soleValue, tableBytes, uncovered } from "./signable.ts";

const signatureStream = "\x05DigitalSignature";
/** If it is there, the signature also covers the names, sizes and times of the streams. */
const extendedStream = "\x05MsiDigitalSignatureEx";
const deepestStorage = 32;

const inHashOrder = (entries: CompoundEntry[]): CompoundEntry[] =>
  entries
    .map((entry) => ({ entry, key: Buffer.from(entry.name, "utf16le") }))
    .sort((left, right) => Buffer.compare(left.key, right.key))
    .map(({ entry }) => entry);

const classIdOf = ({ record }: CompoundEntry): Buffer => record.subarray(80, 96);

/** A signature covers the streams of an installer or patch in the order of their names, wherever they lie in the file. */
export function signableMsi(source: Source): Signable | undefined {
  if (!hasMagic(source.readUpTo(0, 8), "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")) return undefined;
  const root = rootStorage(source);
  const streamsNamed = (name: string): CompoundEntry[] =>
    root.children.filter((entry) => entry.isStream && entry.name === name);
  const [signatures, extended] = [streamsNamed(signatureStream), streamsNamed(extendedStream)];
  const own = new Set([...signatures, ...extended]);
  const covered = (storage: CompoundEntry, depth: number): CompoundEntry[] => {
    if (depth > deepestStorage) throw new Malformed("its storages are nested too deeply");
    return inHashOrder(storage.children.filter((entry) => !own.has(entry)));
  };

  function feedDescriptions(hash: Hash, entry: CompoundEntry, depth: number): Hash {
    const { record, name, isStream } = entry;
    if (depth > 0) hash.update(Buffer.from(name, "utf16le"));
    hash.update(isStream ? record.subarray(120, 124) : classIdOf(entry));
    // The state bits, and below the root both times.
    hash.update(record.subarray(96, depth > 0 ? 116 : 100));
    if (!isStream) for (const child of covered(entry, depth)) feedDescriptions(hash, child, depth + 1);
    return hash;
  }

  return {
    signatures() {
      if (signatures.length > 1 || extended.length > 1) throw new Malformed("it has two streams for its signature");
      // A Java archive that is appended to a signed installer runs as one (CVE-2020-1464).
      const tail = signatures.length > 0 ? root.tail() : source.slice(0, 0);
      if (tail.chunks().some((chunk) => chunk.some((byte) => byte !== 0))) throw uncovered(tail.size);
      return signatures.map((entry) => soleValue(tableBytes(entry.open())));
    },
    digest(name) {
      const hash = createHash(name);
      if (extended[0]) {
        const described = feedDescriptions(createHash(name), root, 0).digest();
        const stored = tableBytes(extended[0].open());
        // Of several signatures with different hashes, it is stored for one.
        if (stored.length > 64 || (stored.length === described.length && !stored.equals(described)))
          throw new Malformed("the names, sizes or times of its streams are not as they were signed");
        hash.update(described);
      }
      let unread = source.size;
      function feedContents(storage: CompoundEntry, depth: number): void {
        for (const entry of covered(storage, depth)) {
          if (!entry.isStream) {
            feedContents(entry, depth + 1);
            continue;
          }
          const stream = entry.open();
          unread -= stream.size;
          if (unread < 0) throw new Malformed("its streams overlap");
          feed(hash, stream, [0, stream.size]);
        }
        hash.update(classIdOf(storage));
      }
      feedContents(root, 0);
      return hash.digest();
    },
  };
}

import { nameFromBytes, quoted } from "../../../../domain/index.ts";
import type { Source } from "../../bytes/source.ts";
import { Spool } from "../../bytes/spool.ts";
import type { AddLink, Container } from "../../container.ts";
import { ArchiveError, corrupt, encrypted, notOpened } from "../../failures.ts";
import { checked, digested } from "../checked.ts";
import { type ListedEntry, listedEntries } from "./listing.ts";

export interface Extraction {
  switches: string[];
  source?: Source;
  /** Links must not be extracted. */
  skipsLinks?: boolean;
  /** Leaves out, or refuses, what 7-Zip lists but is no file of the archive. */
  select?(entries: ListedEntry[]): ListedEntry[];
  pathOf?(entry: ListedEntry, count: number): string;
}

/** Where each member's bytes lie in the output. An installer may have several of one name. */
type Pieces = Map<string, { start: number; size: number }[]>;

const longestTarget = 4096;

/** Adds all that 7-Zip finds in an archive, with the first password that opens it if it needs one. */
export async function extractWithSevenZip(container: Container, extraction: Extraction): Promise<void> {
  for (const password of [undefined, ...container.passwords.candidates]) {
    using spool = new Spool(container.scratchFolder);
    const found = await decodeAll(container, extraction, spool, password).catch((error: unknown) => {
      // Under a wrong password, data and headers only look damaged.
      const codes = password === undefined ? ["ENCRYPTED_ARCHIVE"] : ["ENCRYPTED_ARCHIVE", "BAD_ARCHIVE"];
      if (!(error instanceof ArchiveError && codes.includes(error.code))) throw error;
    });
    if (!found) continue;
    if (password !== undefined) container.passwords.worked(password);
    return await addMembers(container, extraction, found.entries, found.pieces, spool.source());
  }
  throw encrypted("the archive");
}

/** 7-Zip cannot pause, so it writes all members to one spool. It names each as it starts, which says where to cut. */
async function decodeAll(
  container: Container,
  extraction: Extraction,
  spool: Spool,
  password?: string,
): Promise<{ entries: ListedEntry[]; pieces: Pieces }> {
  const { runSevenZip } = await import("../../codecs/seven-zip.ts");
  const { source = container.source } = extraction;
  const switches = password === undefined ? extraction.switches : [...extraction.switches, `-p${password}`];
  const { budget } = container;
  using listing = new Spool(container.scratchFolder);
  await runSevenZip(["l", "-slt", "-ba", ...switches], source, (chunk) => {
    budget.countDecodedBytes(chunk.length);
    listing.write(chunk);
  });
  const listed: ListedEntry[] = [];
  let bytes = 0;
  for (const entry of listedEntries(listing.source())) {
    if (entry.isSplit) throw notOpened("a part of a split archive");
    if (entry.isEncrypted && password === undefined) throw encrypted(quoted(entry.path));
    budget.expect(listed.push(entry), 0);
  }
  const entries = extraction.select?.(listed) ?? listed;
  const needed = entries.filter(({ sameAs }) => sameAs === undefined);
  for (const { size = 0 } of needed) bytes += size;
  budget.expect(entries.length, bytes);

  const pieces: Pieces = new Map();
  let piece = { start: 0, size: 0 };
  const write = (chunk: Buffer): void => {
    budget.countDecodedBytes(chunk.length);
    spool.write(chunk);
    piece.size += chunk.length;
  };
  const onMember = (path: string): void => {
    piece = { start: piece.start + piece.size, size: 0 };
    if (!pieces.get(path)?.push(piece)) pieces.set(path, [piece]);
  };
  // The editions in a Windows image share most of their files, which need not be decoded for each.
  const isMostlyShared = needed.length < entries.length / 2;
  const hasLinks = extraction.skipsLinks && entries.some(({ sameAs, target }) => sameAs ?? target);
  const only =
    isMostlyShared || hasLinks ? needed.filter(({ kind }) => kind === "file").map(({ path }) => path) : undefined;
  if (only?.length !== 0) await runSevenZip(["x", "-so", ...switches], source, write, { onMember, only });
  return { entries, pieces };
}

async function addMembers(
  container: Container,
  { pathOf }: Extraction,
  entries: ListedEntry[],
  pieces: Pieces,
  output: Source,
): Promise<void> {
  const wanted = new Set(entries.map(({ sameAs }) => sameAs));
  const originals = new Map<string, AddLink>();
  for (const entry of entries) {
    const { kind, attributes, sameAs } = entry;
    const path = pathOf?.(entry, entries.length) ?? entry.path;
    const piece = pieces.get(entry.path)?.shift();
    const data = piece && output.slice(piece.start, piece.size);
    if (kind !== "file") {
      const hasTarget = kind === "symlink" && data && data.size <= longestTarget;
      const target = entry.target ?? (hasTarget ? nameFromBytes(data.read(0, data.size)) : undefined);
      await container.addBare?.({ ...attributes, path, kind, target });
    } else if (sameAs !== undefined) {
      const addLink = originals.get(sameAs);
      if (!addLink) throw corrupt(`the hard link ${quoted(path)} points at no earlier member`);
      await addLink(path);
    } else {
      if (!data) throw corrupt(`${quoted(path)} is listed, but is not there`);
      const body = digested(
        checked(data.chunks(), { path, size: entry.size ?? data.size, crc: entry.crc }),
        path,
        "sha1",
        entry.sha1,
      );
      const addLink = await container.add(path, body, data.size, attributes && (() => attributes));
      if (wanted.has(entry.path)) originals.set(entry.path, addLink);
    }
  }
}

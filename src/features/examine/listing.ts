import { tmpdir } from "node:os";
import { type Failure, KnownGoodError, quoted, slicesOf } from "../../domain/index.ts";
import { isProblem, type ListRow, openHashList } from "../../formats/hashlists/index.ts";
import type { FolderEntry } from "../../runtime/files/index.ts";
import type { Answer } from "../lookup/index.ts";
import { plainPath, systemRootOf, withinRoot } from "./collection.ts";
import type { Run } from "./context.ts";
import type { EvidenceFile } from "./evidence-file.ts";
import type { Listed } from "./listed.ts";

type Row = ListRow & { path: string };

const withHashes = "make it with `tsk_gettimes -m` or `fiwalk -X`, or examine the image itself";
const ofNothing = { md5: Bun.CryptoHasher.hash("md5", "", "hex") };
const isHashed = ({ sha256, sha1, md5 }: ListRow): boolean => Boolean(sha256 ?? sha1 ?? md5);
const listOptions = { keepUnhashed: true, scratchFolder: tmpdir() };

/** A body file, DFXML or checksum list as a system. */
export async function openListing(path: string, { catalog }: Run): Promise<EvidenceFile> {
  const rows: Row[] = [];
  const failures: { path: string; error: Failure }[] = [];
  const badRow = (line: number, reason: string): void =>
    void failures.push({
      path: "/",
      error: { code: "BAD_ROW", message: `line ${line} of ${quoted(path)}: ${reason}` },
    });
  await using list = await openHashList(path, listOptions);
  for await (const items of list) {
    for (const item of items) {
      if (isProblem(item)) badRow(item.line, item.message);
      else if (!item.path) badRow(item.line, "it has no path");
      else
        rows.push({
          ...item,
          // fiwalk gives no hash for an empty file.
          ...(item.size === 0 && (item.kind ?? "file") === "file" && !isHashed(item) ? ofNothing : {}),
          path: plainPath(/^[a-z]:\\|^\.\\/i.test(item.path) ? item.path.replaceAll("\\", "/") : item.path),
        });
    }
  }
  if (rows.length === 0) throw new KnownGoodError("BAD_LIST", `${quoted(path)} has no paths`);
  if (
    !rows.some((row) => (row.kind ?? "file") === "file" && row.size !== 0 && isHashed(row)) &&
    rows.some((row) => !isHashed(row))
  )
    throw new KnownGoodError("NO_CONTENT", `${quoted(path)} has paths but no hashes; ${withHashes}`);
  const root = systemRootOf(rows.map((row) => row.path));
  const listed = new Map<string, Listed>();
  const entries: (FolderEntry & { target?: string })[] = [];
  for (const some of slicesOf(
    rows.filter((row) => row.path !== "" && `${row.path}/` !== root),
    5000,
  )) {
    const hashed = some.filter(isHashed);
    const answers = await catalog.lookup(hashed.map(({ sha256, sha1, md5, size }) => ({ sha256, sha1, md5, size })));
    const failure = answers.find(({ error }) => error)?.error;
    if (failure) throw new KnownGoodError(failure.code, failure.message);
    const answerOf = new Map(hashed.map((row, at) => [row, answers[at] as Answer]));
    for (const row of some) {
      const { kind = "file", sha256, sha1, md5 } = row;
      let place = withinRoot(row.path, root);
      // A second row for a path must not hide the first.
      if (listed.has(`/${place}`)) place = `[repeated]/${row.line}/${place}`;
      const answer = answerOf.get(row);
      if (kind === "file" && !answer) {
        failures.push({
          path: `/${place}`,
          error: { code: "BAD_ROW", message: `the list has no hash of ${quoted(row.path)}` },
        });
        continue;
      }
      if (kind === "file")
        listed.set(`/${place}`, {
          digests: { sha256, sha1, md5 },
          sha256: sha256 ?? answer?.sha256,
          tags: answer?.tags ?? [],
        });
      // A size that nobody knows must not pass for an empty file.
      entries.push({ ...row, path: place, kind, size: row.size ?? answer?.size ?? Number.NaN, location: "" });
    }
  }
  const hasOnlyFiles = !rows.some(({ kind }) => kind);
  const notes = [
    "a list has no content: package databases, archives and the types of unknown files were not read, and its hashes are its maker's word",
    ...(rows.some(({ mode }) => mode !== undefined) ? [] : ["the list shows no modes or owners"]),
    ...(hasOnlyFiles ? ["the list shows no links or folders"] : []),
    ...(rows.some(({ sha256 }) => sha256) ? [] : ["the list has only MD5 or SHA-1, which can be made to collide"]),
    ...list.notes,
  ];
  const tree: EvidenceFile["tree"] = {
    randomAccess: true,
    async *entries() {
      yield* entries;
    },
    bytes({ path: inner }) {
      throw new KnownGoodError("NO_CONTENT", `a list does not have the content of ${quoted(`/${inner}`)}`);
    },
    linkTarget: async (entry) => (entry as (typeof entries)[number]).target,
  };
  return { tree, failures, notes, listed, hasOnlyFiles };
}

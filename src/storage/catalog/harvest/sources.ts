import { type SQL, sql } from "drizzle-orm/sql/sql";
import type { Fingerprint, Metadata, Page, PageRequest } from "../../../domain/index.ts";
import { f, q } from "../aliases.ts";
import { columnsOf, notNull, orNull } from "../columns.ts";
import type { Database, SqlSession } from "../database.ts";
import { insertRow, into, putInto } from "../insert.ts";
import { readMetadata, writeMetadata } from "../metadata.ts";
import { keyAfter, pageOf, pageSize } from "../read/paging.ts";
import { digestFields, sessionFor } from "../read/records.ts";
import { perDialect, select, selectValue } from "../select.ts";
import { isAwaited } from "../upkeep/garbage.ts";
import { ensureRecord } from "../write/new-files.ts";
import { AffectedFiles } from "../write/retag.ts";
import type { Transaction } from "../write/transaction.ts";

const s = columnsOf("sources", "s");

export interface SourceInput {
  uri: string;
  /** ISO 8601. */
  lastModified?: string;
  /** An ETag, or whatever else changes when the content does. */
  contentTag?: string;
  metadata?: Metadata;
}

export interface StoredContent extends Fingerprint {
  stored: boolean;
}

export interface Source extends SourceInput {
  id: number;
  /** With `sourceContentSHA1`, `sourceContentMD5` and `sourceContentSHA256` once it has content. */
  metadata: Metadata;
  content?: StoredContent;
  /** The package that was made from it, while that still stands as it was made. */
  package?: string;
  /** Set if knowngood itself downloaded the content under these validators: the options that it was added with. */
  fetchedAs?: string;
  firstSeen: string;
  lastProcessed?: string;
}

/** Metadata of a source that has got new validators, but not yet the content that goes with them. */
export const outdatedMark = "sourceContentOutdated";

const sourceFields = perDialect((dialect) => ({
  id: s.id,
  uri: s.uri,
  lastModified: s.lastModified,
  contentTag: s.contentTag,
  ...digestFields(dialect),
  size: f.size,
  stored: orNull(f.stored),
  packageName: sql<string | null>`(
    select o.name from origins o where o.id = ${s.packageId} and o.last_processed <= s.last_processed)`,
  fetchedAs: s.fetchedAs,
  firstSeen: s.firstSeen,
  lastProcessed: s.lastProcessed,
}));

export const isoTime = (time: number | null): string | undefined =>
  time === null ? undefined : new Date(time).toISOString();

/** `from` names the sources `s`, and `fileId` says which content to show. */
export async function selectSources(
  session: SqlSession,
  from: SQL,
  rest: SQL,
  fileId: SQL = s.fileId,
): Promise<Source[]> {
  const rows = await select(
    session,
    sourceFields(session.dialect),
    sql`from ${from} left join files f on f.id = ${fileId} ${rest}`,
  );
  if (rows.length === 0) return [];
  const metadata = await readMetadata(
    session,
    "source",
    rows.map(({ id }) => id),
  );
  return rows.map(({ sha256, sha1, md5, ...row }, at) => ({
    id: row.id,
    uri: row.uri,
    lastModified: isoTime(row.lastModified),
    contentTag: row.contentTag ?? undefined,
    metadata: {
      ...metadata[at],
      ...(sha256 && { sourceContentSHA1: sha1, sourceContentMD5: md5, sourceContentSHA256: sha256 }),
    },
    content: sha256 ? { sha256, sha1, md5, size: row.size ?? 0, stored: row.stored === 1 } : undefined,
    package: row.packageName ?? undefined,
    fetchedAs: row.fetchedAs ?? undefined,
    firstSeen: isoTime(row.firstSeen) as string,
    lastProcessed: isoTime(row.lastProcessed),
  }));
}

export async function sourceAt(session: SqlSession, uri: string): Promise<Source | undefined> {
  return (await selectSources(session, sql`sources s`, sql`where s.uri = ${uri}`))[0];
}

/** The sources of a file, and of the packages that hold it. */
export async function listSourcesOf(database: Database, fileId: number, request: PageRequest): Promise<Page<Source>> {
  const size = pageSize(request);
  const [after] = keyAfter(request, 0);
  const { limit, thenJoin } = database.bulk.dialect;
  const from = sql`(
      select source_id from file_sources where file_id = ${fileId}
      union select x.source_id from members m ${thenJoin} origins o on o.id = m.origin_id
        ${thenJoin} members own on own.origin_id in (o.id, o.root_id) and own.position = 0
        ${thenJoin} file_sources x on x.file_id = own.file_id where m.file_id = ${fileId}
    ) known ${thenJoin} sources s on s.id = known.source_id`;
  const sources = await selectSources(database.bulk, from, sql`where s.id > ${after} order by s.id ${limit(size + 1)}`);
  return pageOf(
    sources,
    size,
    ({ id }) => [id],
    (source) => source,
  );
}

/** Creates or updates the source with this URI. What the input leaves out stays as it is. */
export async function upsertSource(transaction: Transaction, input: SourceInput): Promise<number> {
  const knownId = await selectValue(transaction, s.id, sql`from sources s where s.uri = ${input.uri}`);
  const id = knownId ?? (await transaction.takeIds("source", 1));
  if (knownId === undefined) {
    await insertRow(transaction, "sources", { id, uri: input.uri, curated: 0, firstSeen: transaction.now });
  }
  const lastModified = input.lastModified === undefined ? null : Date.parse(input.lastModified);
  if (lastModified !== null || input.contentTag !== undefined) {
    await transaction.run(sql`
      update sources set last_modified = coalesce(${lastModified}, last_modified), fetched_as = null,
        content_tag = coalesce(${input.contentTag ?? null}, content_tag) where id = ${id}`);
  }
  await writeMetadata(transaction, "source", [[id, input.metadata ?? {}]]);
  transaction.logRange("sources", id);
  return id;
}

export async function setSourceContent(
  transaction: Transaction,
  sourceId: number,
  { fileId, curated }: { fileId: number; curated: boolean },
): Promise<void> {
  await transaction.run(sql`
    update sources set fetched_as = case when file_id = ${fileId} then fetched_as end,
      package_id = case when file_id = ${fileId} then package_id end,
      curated = case when file_id = ${fileId} and curated = 1 then 1 else ${Number(curated)} end, file_id = ${fileId}
    where id = ${sourceId}`);
  await transaction.run(sql`
    insert into ${into("fileSources", "fileId", "sourceId")} select ${fileId}, ${sourceId}
    where not exists (select 1 from file_sources where file_id = ${fileId} and source_id = ${sourceId})`);
  await transaction.run(sql`
    delete from metadata where subject = 'source' and subject_id = ${sourceId} and name = ${outdatedMark}`);
  transaction.logRange("sources", sourceId);
  transaction.logRange("files", fileId);
}

// How long the collector leaves an upload that no package or job has taken up.
const pinnedMs = 86_400_000;

/** Notes bytes that are durable in the store. Until some origin speaks of them their verdict is `unknown`. */
export async function recordStored(transaction: Transaction, content: Fingerprint): Promise<number> {
  const id = await ensureRecord(transaction, content, await AffectedFiles.create(transaction));
  await transaction.run(sql`
    update files set stored = 1, size = ${content.size}, last_processed = ${transaction.now} where id = ${id}`);
  const pin = sql`select id, ${Date.now() + pinnedMs} from files where id = ${id} and own_tag_set_id is null`;
  await transaction.run(putInto(transaction.dialect, "pins", ["fileId", "expiresAt"], pin));
  transaction.logRange("files", id);
  return id;
}

/** For each digest, the one content whose bytes are stored under it. Undefined if there is none, or more than one. */
export async function storedContents(
  session: SqlSession,
  digests: readonly string[],
  /** Leave out what the collector may take at any moment. */
  { keptOnly = false } = {},
): Promise<((Fingerprint & { id: number }) | undefined)[]> {
  const { list, thenJoin } = session.dialect;
  const rows = await select(
    session,
    { slot: q.slot, id: f.id, ...digestFields(session.dialect), size: notNull(f.size) },
    sql`from ${list("bytes", digests)} q
      ${thenJoin} file_digests d on d.digest = q.value ${thenJoin} files f on f.id = d.file_id where f.stored = 1 ${keptOnly ? sql`and (f.own_tag_set_id is not null or ${isAwaited()})` : sql``}`,
  );
  const bySlot = Map.groupBy(rows, ({ slot }) => slot);
  return digests.map((_, slot) => {
    const [row, another] = bySlot.get(slot) ?? [];
    if (!row || another) return undefined;
    return { id: row.id, sha256: row.sha256, sha1: row.sha1, md5: row.md5, size: row.size };
  });
}

export const storedContentsIn = (database: Database, digests: readonly string[], options?: { keptOnly?: boolean }) =>
  storedContents(sessionFor(database, digests.length), digests, options);

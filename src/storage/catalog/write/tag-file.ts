import { sql } from "drizzle-orm/sql/sql";
import {
  type Digest,
  disagree,
  KnownGoodError,
  nameKey,
  tagSetOf,
  type VerdictChange,
  without,
} from "../../../domain/index.ts";
import { audit } from "../audit.ts";
import { insertRow, layoutOf } from "../insert.ts";
import { selectMentions } from "../read/mentions.ts";
import { type FileRecord, selectRecords } from "../read/records.ts";
import { TagSetReader } from "../tag-sets.ts";
import { topLevelId } from "./naming.ts";
import { ensureRecord } from "./new-files.ts";
import { AffectedFiles } from "./retag.ts";
import type { Transaction } from "./transaction.ts";
import { replaceWithheld } from "./withheld.ts";

const wordLayout = layoutOf("members", {
  originId: "int",
  position: "int",
  fileId: "int",
  folder: "text",
  name: "text",
  nested: "int",
  tagSetId: "int",
});

export interface Actor {
  kind: "person" | "job";
  name: string;
}

export interface TagChange {
  add: readonly string[];
  remove: readonly string[];
  by: Actor;
  /** The change comes from a verdict. A file then has the actor as an origin even without a tag. */
  isVerdict?: boolean;
  /** For a package: each of its members is also marked `infected`. */
  marksMembers?: boolean;
}

export interface Tagged {
  /** Of the file, or of the package wherever it came. */
  ids: number[];
  verdictChanges: VerdictChange[];
}

/** What a job or a person says of one record. */
interface Word {
  fileId: number;
  originId: number;
  tags: string[];
  /** It stays even with no tags. */
  stands: boolean;
}

/** The one record that a digest stands for. Two contents that share it are refused. */
export function soleRecord({ algorithm, hex }: Digest, records: readonly FileRecord[]): FileRecord | undefined {
  const listed = records.filter(({ tags }) => tags);
  if (!listed.some((left) => listed.some((right) => disagree(left, right)))) return listed[0] ?? records[0];
  const contents = listed.slice(0, 5).map((record) => record.sha256 ?? record.sha1 ?? record.md5);
  const message = `different contents share the ${algorithm} ${hex}; name one of ${contents.join(", ")}`;
  throw new KnownGoodError("AMBIGUOUS", message);
}

/** Of the records under one SHA-256, the one that answers for the file. */
export function fullestOf(records: readonly FileRecord[]): FileRecord | undefined {
  return records.find(({ sha1, md5 }) => sha1 && md5) ?? records.find(({ tags }) => tags) ?? records[0];
}

/**
 * Changes one file's tags. Adding to a digest that has no record creates one. Removing a tag that a
 * package or set gives strikes it from those that give it now, so that a later origin's word still counts.
 */
export async function tagFile(transaction: Transaction, digest: Digest, change: TagChange): Promise<Tagged> {
  const { bytes, thenJoin } = transaction.dialect;
  const tagSets = new TagSetReader();
  const affected = await AffectedFiles.create(transaction);
  const source = sql`(select 0 as slot) q ${thenJoin} file_digests d on d.digest = ${bytes(digest.hex)}
    ${thenJoin} files f on f.id = d.file_id`;
  const records = (await selectRecords(transaction, tagSets, source)).map(([, record]) => record);
  // Two records under one SHA-256 differ only in what a list claims of the weaker digests.
  const record = digest.algorithm === "sha256" ? fullestOf(records) : soleRecord(digest, records);
  if (!record && change.add.length === 0 && !change.isVerdict) {
    throw new KnownGoodError("NOT_FOUND", `there is no record of ${digest.hex}`);
  }
  const fileId = record?.id ?? (await ensureRecord(transaction, { [digest.algorithm]: digest.hex }, affected));
  // Not the partial records that these have absorbed: their kin may be another content.
  const namesakes = digest.algorithm === "sha256" ? records.filter(({ tags }) => tags) : [];
  const subjects = [...new Set([fileId, ...namesakes.map(({ id }) => id)])];
  const these = transaction.oneOf(subjects);
  await affected.add(sql`select value as id from ${transaction.dialect.list("int", subjects)} ids
    union all select kin_id from file_kin where file_id in ${these}`);

  const inAffected = sql`m.file_id in (select id from ${affected.table})`;
  const vouched = await selectMentions(transaction, tagSets, sql`where ${inAffected} and o.kind in ('package', 'set')`);
  if (record && change.remove.includes("infected")) {
    const condemning = vouched.filter(({ tags, withheld }) => without(tags, withheld).includes("infected"));
    const kinIds = condemning.map((mention) => mention.fileId).filter((id) => !subjects.includes(id));
    await refuseIfShared(transaction, record, kinIds);
  }
  const struck = new Map<string, [number, number, string[]]>();
  for (const { fileId: id, originId, tags, withheld } of vouched) {
    const key = `${id} ${originId}`;
    const removed = tags.filter((tag) => change.remove.includes(tag));
    if (removed.length + withheld.length === 0) continue;
    struck.set(key, [id, originId, tagSetOf(struck.get(key)?.[2] ?? [], without(withheld, change.add), removed)]);
  }

  const actorId = await actorOrigin(transaction, change.by);
  const said = await selectMentions(transaction, tagSets, sql`where ${inAffected} and o.kind in ('job', 'person')`);
  const own = said.find((mention) => mention.originId === actorId && mention.fileId === fileId);
  const stands = Boolean(own?.nested || (change.isVerdict && change.add.length === 0));
  const words: Word[] = [
    ...said.filter((other) => other !== own).map((other) => ({ ...other, stands: other.nested })),
    { fileId, originId: actorId, tags: tagSetOf(own?.tags ?? [], change.add), stands },
  ];
  for (const word of words) word.tags = without(word.tags, change.remove);

  const idOf = await transaction.intern([
    ...[...struck.values()].map(([, , tags]) => tags),
    ...words.map(({ tags }) => tags),
  ]);
  await replaceWithheld(
    transaction,
    [...struck.values()].map(([fileId, originId, tags]) => ({ fileId, originId, tagSetId: idOf(tags) })),
  );
  await transaction.run(sql`
    delete from members where file_id in (select id from ${affected.table})
    and origin_id in ${transaction.oneOf(words.map(({ originId }) => originId))}`);
  await transaction.insertAll(
    wordLayout,
    words
      .filter((word) => word.tags.length > 0 || word.stands)
      .map((word) => ({
        originId: word.originId,
        position: word.fileId,
        fileId: word.fileId,
        folder: "",
        name: "",
        nested: Number(word.stands),
        tagSetId: idOf(word.tags),
      })),
  );
  const { verdictChanges } = await affected.settle();
  await auditTags(transaction, "file.tag", digest.hex, change, verdictChanges);
  return { ids: [fileId], verdictChanges };
}

/** A row with only a weak digest condemns every content that has it, so it cannot be struck for one of them alone. */
async function refuseIfShared(transaction: Transaction, record: FileRecord, kinIds: number[]): Promise<void> {
  if (kinIds.length === 0) return;
  const source = sql`(select 0 as slot, kin_id from file_kin where file_id in ${transaction.oneOf(kinIds)}) q
    ${transaction.dialect.thenJoin} files f on f.id = q.kin_id and f.own_tag_set_id is not null`;
  const twin = (await selectRecords(transaction, new TagSetReader(), source)).find(
    ([, other]) => disagree(record, other) && !(record.sha256 && other.sha256 === record.sha256),
  )?.[1];
  if (!twin) return;
  const message = `a hash set gives "infected" by a weak digest that ${twin.sha256 ?? twin.sha1} has too; change that set instead`;
  throw new KnownGoodError("AMBIGUOUS", message);
}

export async function auditTags(
  transaction: Transaction,
  action: string,
  subject: string,
  { add, remove, by, marksMembers }: TagChange,
  verdictChanges: VerdictChange[],
): Promise<void> {
  if (add.length + remove.length === 0) return;
  const details = { add, remove, members: marksMembers || undefined, verdictChanges };
  await audit(transaction, by.kind === "job" ? `job ${by.name}` : by.name, action, subject, details);
}

export async function actorOrigin(transaction: Transaction, { kind, name }: Actor): Promise<number> {
  const known = await topLevelId(transaction, kind, name);
  if (known !== undefined) return known;
  const id = await transaction.takeIds("origin", 1);
  await insertRow(transaction, "origins", {
    id,
    kind,
    name,
    nameKey: nameKey(name),
    parentId: 0,
    rootId: id,
    mount: "",
    givenTagSetId: 0,
    tagSetId: 0,
    passedTagSetId: 0,
    memberCount: 0,
    curated: 1,
    firstSeen: transaction.now,
    lastProcessed: transaction.now,
  });
  transaction.logRange("origins", id);
  return id;
}

import { type SQL, sql } from "drizzle-orm/sql/sql";
import {
  algorithms,
  cautionOf,
  hexLength,
  isAllZeros,
  nameKey,
  slicesOf,
  type VerdictChange,
} from "../../../domain/index.ts";
import { f, o } from "../aliases.ts";
import { audit, auditFields } from "../audit.ts";
import { columnsOf } from "../columns.ts";
import { into } from "../insert.ts";
import { digestFields, digestsOf } from "../read/records.ts";
import { rowCount, select, selectValues } from "../select.ts";
import { blankFiles, changeMarks } from "../write/marks.ts";
import { sourceKeyOf } from "../write/naming.ts";
import { ensureRecord, linkNamesakes } from "../write/new-files.ts";
import { dropUnusedNames, loadTree, retagTree, withdrawMembers } from "../write/origin-tree.ts";
import { AffectedFiles } from "../write/retag.ts";
import { narrowGrant } from "../write/succession.ts";
import { rowsPerStatement, type Transaction } from "../write/transaction.ts";
import { recoverArchives } from "./recover-archives.ts";

const metadata = columnsOf("metadata");

/** Fills in what format 1 did not record, and corrects the verdicts that it got wrong. docs/reference/upgrading.md lists them. */
export async function upgradeToFormat2(transaction: Transaction): Promise<VerdictChange[]> {
  const affected = await AffectedFiles.create(transaction);
  await recoverArchives(transaction);
  await recoverSources(transaction);
  await readAuditLog(transaction, affected);
  await relateDigests(transaction, affected);
  await dropZeros(transaction, affected);
  await spareBlanks(transaction, affected);
  await muteBadPackages(transaction, affected);
  const { verdictChanges } = await affected.settle();
  if (verdictChanges.length > 0)
    await audit(transaction, "knowngood", "catalog.upgrade", "format 2", { verdictChanges });
  return verdictChanges;
}

async function recoverSources(transaction: Transaction): Promise<void> {
  const { dialect } = transaction;
  for (let after = 0, more = true; more; ) {
    const uris = await select(
      transaction,
      { id: metadata.subjectId, json: metadata.value },
      sql`from metadata where subject = 'origin' and subject_id > ${after} and name = 'sourceUri'
        order by subject_id ${dialect.limit(rowsPerStatement)}`,
    );
    const keys = await Promise.all(uris.map(async ({ id, json }) => [id, await sourceKeyOf(String(JSON.parse(json)))]));
    await transaction.run(sql`
      update origins set source_key = r.source_key from ${dialect.rows({ id: "int", source_key: "text" }, keys)} r
      where origins.id = r.id and origins.parent_id = 0`);
    after = uris.at(-1)?.id ?? after;
    more = uris.length === rowsPerStatement;
  }
  await transaction.run(sql`
    update origins set source_key = null where source_key is not null and 1 < (
      select count(*) from members m join file_sources s on s.file_id = m.file_id where m.origin_id = origins.id and m.position = 0)`);
}

/** It tells who submitted each package, and when a package was last given `clean`. */
async function readAuditLog(transaction: Transaction, affected: AffectedFiles): Promise<void> {
  const { dialect } = transaction;
  const owners = new Map<string, string>();
  const grantedAt = new Map<string, number>();
  for (let after = 0, more = true; more; ) {
    const entries = await select(
      transaction,
      auditFields,
      sql`from audit_log
        where id > ${after} and action in ('package.add', 'package.update', 'package.tag') order by id ${dialect.limit(rowsPerStatement)}`,
    );
    for (const { at, actor, action, subject, details } of entries) {
      if (action !== "package.tag") owners.set(nameKey(subject), actor);
      else if (JSON.parse(details).add?.includes("clean")) grantedAt.set(nameKey(subject), at);
    }
    after = entries.at(-1)?.id ?? after;
    more = entries.length === rowsPerStatement;
  }
  const submitted = await select(
    transaction,
    { id: o.id, key: o.nameKey },
    sql`from origins o where kind = 'package' and parent_id = 0 and curated = 0`,
  );
  for (const some of slicesOf(submitted, rowsPerStatement)) {
    const rows = some.map(({ id, key }) => [id, owners.get(key)]);
    await transaction.run(sql`
      update origins set owner = r.owner from ${dialect.rows({ id: "int", owner: "text" }, rows)} r where origins.id = r.id`);
  }
  const granted = await select(
    transaction,
    { id: o.id, rootId: o.rootId, key: o.nameKey, madeAt: o.lastProcessed },
    sql`from package_tags t join origins o on o.id = t.package_id
      where t.tag = 'clean'`,
    { distinct: true },
  );
  for (const { id, rootId, key, madeAt } of granted) {
    const at = grantedAt.get(key);
    if (at === undefined || madeAt <= at) continue;
    // Files that the catalog first saw later cannot have been in the package then.
    const covered = sql`exists (select 1 from files f where f.id = members.file_id and f.first_seen <= ${at})`;
    await narrowGrant(transaction, rootId, id, covered, affected);
  }
}

async function relateDigests(transaction: Transaction, affected: AffectedFiles): Promise<void> {
  const shared = await transaction.scratch({ lead: "bytes" }, "lead");
  await transaction.run(
    sql`insert into ${shared} (lead) select digest from file_digests group by digest having count(*) > 1`,
  );
  if ((await linkNamesakes(transaction, shared, 1)) === 0) return;
  const { thenJoin } = transaction.dialect;
  await affected.add(sql`
    select f.id from ${shared} q ${thenJoin} file_digests d on d.digest = q.lead ${thenJoin} files f on f.id = d.file_id
    ${thenJoin} tag_sets t on t.id = f.own_tag_set_id where f.sha256 = q.lead and t.caution = ${cautionOf("bad")}`);
}

/** What was said of a record with a digest of zeros is said of the record without it, if it has another. */
async function dropZeros(transaction: Transaction, affected: AffectedFiles): Promise<void> {
  const { list, thenJoin } = transaction.dialect;
  const zeros = algorithms.map((name) => "0".repeat(hexLength[name]));
  const records = await select(
    transaction,
    { id: f.id, ...digestFields(transaction.dialect) },
    sql`from ${list("bytes", zeros)} q
      ${thenJoin} file_digests d on d.digest = q.value ${thenJoin} files f on f.id = d.file_id where f.own_tag_set_id is not null`,
    { distinct: true },
  );
  const nameless: number[] = [];
  const unlessZeros = (hex: string): string => (isAllZeros(hex) ? "" : hex);
  for (const { id, sha256, sha1, md5 } of records) {
    const digests = digestsOf({ sha256: unlessZeros(sha256), sha1: unlessZeros(sha1), md5: unlessZeros(md5) });
    if (Object.keys(digests).length === 0) {
      nameless.push(id);
      continue;
    }
    const heir = await ensureRecord(transaction, digests, affected);
    await bequeath(transaction, id, heir);
    await affected.add(sql`select value as id from ${list("int", [id, heir])} ids`);
  }
  await withdraw(transaction, sql`file_id in ${transaction.oneOf(nameless)}`, affected);
}

async function bequeath({ run, dialect }: Transaction, id: number, heir: number): Promise<void> {
  await run(
    sql`update files set size = (select z.size from files z where z.id = ${id}) where id = ${heir} and size is null`,
  );
  await run(sql`update members set file_id = ${heir} where file_id = ${id}`);
  await run(sql`
    update withheld_tags set file_id = ${heir} where file_id = ${id}
    and origin_id not in (select w.origin_id from withheld_tags w where w.file_id = ${heir})`);
  await run(sql`
    insert into ${into("fileNames", "name", "fileId")} select n.name, ${heir} from (
      select distinct ${dialect.lower(sql`m.name`)} as name from members m where m.file_id = ${heir} and m.name <> '') n
    where not exists (select 1 from file_names x where x.name = n.name and x.file_id = ${heir})`);
}

async function spareBlanks(transaction: Transaction, affected: AffectedFiles): Promise<void> {
  const condemnedBy = (kind: string) => sql`file_id in ${blankFiles(transaction)}
    and exists (select 1 from tag_sets t where t.id = members.tag_set_id and t.caution = ${cautionOf("bad")})
    and exists (select 1 from origins o join origins root on root.id = o.root_id where o.id = members.origin_id and root.kind = ${kind})`;
  await withdraw(transaction, condemnedBy("set"), affected);
  await changeMarks(transaction, condemnedBy("package"), { remove: ["infected"] }, affected);
}

async function withdraw(transaction: Transaction, members: SQL, affected: AffectedFiles): Promise<void> {
  const gone = await withdrawMembers(transaction, members, affected);
  await dropUnusedNames(transaction, gone);
  const losses = await select(
    transaction,
    { id: sql<number>`id`, lost: rowCount },
    sql`from (
        select o.id from ${gone} g join origins o on o.id = g.origin_id
        union all select o.root_id from ${gone} g join origins o on o.id = g.origin_id where o.root_id <> o.id
      ) losses group by id`,
  );
  const counts = losses.map(({ id, lost }) => [id, lost]);
  await transaction.run(sql`
    update origins set member_count = member_count - r.lost from ${transaction.dialect.rows({ id: "int", lost: "int" }, counts)} r
    where origins.id = r.id and origins.kind in ('package', 'set')`);
  await transaction.logIds(
    "origins",
    losses.map(({ id }) => id),
  );
}

async function muteBadPackages(transaction: Transaction, affected: AffectedFiles): Promise<void> {
  const { thenJoin } = transaction.dialect;
  const bad = sql`tag_sets t where t.caution = ${cautionOf("bad")}`;
  const roots = await selectValues(
    transaction,
    o.rootId,
    sql`from origins o where kind = 'package' and tag_set_id in (select t.id from ${bad})`,
    { distinct: true },
  );
  for (const rootId of roots) await retagTree(transaction, await loadTree(transaction, rootId), affected);
  // Settling these finds the archives that are bad, and those that hold a bad file.
  await affected.add(sql`
    select f.id from (select t.id from ${bad}) bad ${thenJoin} files f on f.tag_set_id = bad.id
    where exists (select 1 from archives a where a.file_id = f.id)
      or exists (select 1 from members m where m.file_id = f.id and m.archive_id is not null)`);
}

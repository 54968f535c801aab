import { type SQL, sql } from "drizzle-orm/sql/sql";
import { cautionOf, KnownGoodError, nameKey, type PackageName, quoted } from "../../../domain/index.ts";
import { o } from "../aliases.ts";
import { selectOne, selectValue } from "../select.ts";
import type { Claim, Draft } from "./draft.ts";
import { sameDigests } from "./new-files.ts";
import type { Root } from "./publish-origins.ts";
import type { Transaction } from "./transaction.ts";

// Which name a draft gets, and what it replaces. Only a name that the user gave, or the same source, displaces other bytes.

export interface Naming {
  name: PackageName;
  /** The package or set that has the name now. */
  oldId?: number;
  /** That one is made of the same file, and is not this caller's to replace. */
  keepOld?: boolean;
  /** What a set replaces came from another place. */
  isOtherPlace?: boolean;
  sourceKey: string | null;
  note?: string;
}

interface Holder {
  id: number;
  name: string;
  parentId: number;
  curated: number;
  owner: string | null;
  sourceKey: string | null;
  isBad: number;
  /** Of its package file, or of its only member. */
  sha256: string | null;
}

export async function topLevelId(transaction: Transaction, kind: string, name: string): Promise<number | undefined> {
  return selectValue(
    transaction,
    o.id,
    sql`from origins o where o.kind = ${kind} and o.name_key = ${nameKey(name)} and o.parent_id = 0`,
  );
}

export async function sourceKeyOf(uri: string): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(uri))).toHex();
}

export async function settleName(transaction: Transaction, draft: Draft, root: Root): Promise<Naming> {
  const sourceKey = root.source === undefined ? null : await sourceKeyOf(root.source);
  if (root.claim) return settleClaim(transaction, root, root.claim, sourceKey);
  if (root.kind === "set" && root.nameIsDefault) return settleSetName(transaction, draft, root, sourceKey);
  const holder = await holderOf(transaction, root, root.name);
  if (holder && !mayReplace(root, holder)) {
    const who = holder.curated ? "the curate role" : "the curate role, or the caller who submitted it,";
    throw new KnownGoodError("FORBIDDEN", `only ${who} may replace ${quoted(root.name.full)}`);
  }
  if (holder && root.replace === false) {
    throw new KnownGoodError(
      "CONFLICT",
      `there is a ${root.kind} ${quoted(holder.name)} already, which was left as it is`,
    );
  }
  return { name: root.name, oldId: holder?.id, sourceKey };
}

/**
 * A package that is added with neither name nor verdict may have been added under a name before. This finds the last one
 * that came from its source, and, if it is a file, was made of the same bytes.
 */
export async function forerunnerId(
  transaction: Transaction,
  root: Root,
  sourceKey: string,
): Promise<number | undefined> {
  const { dialect } = transaction;
  const ofSameFile = root.claim ? sql`and ${soleFileOf(transaction)} = ${root.claim.sha256}` : sql``;
  return selectValue(
    transaction,
    o.id,
    sql`from origins o where o.source_key = ${sourceKey} and o.kind = 'package' and o.curated = 1 ${ofSameFile}
    order by o.last_processed desc, o.id desc ${dialect.limit(1)}`,
  );
}

function soleFileOf({ dialect }: Transaction): SQL<string | null> {
  return sql<string | null>`(select ${dialect.hex(sql`f.sha256`)} from members m join files f on f.id = m.file_id
    where m.origin_id = o.id and m.position <= case when o.member_count = 1 then 1 else 0 end
    order by m.position ${dialect.limit(1)})`;
}

/** What has the name at the top level. For a submitter, also a curator's package that the name would hide. */
async function holderOf(transaction: Transaction, root: Root, name: PackageName): Promise<Holder | undefined> {
  const key = nameKey(name.full);
  const named = root.curated
    ? sql`o.kind = ${root.kind} and o.name_key = ${key} and o.parent_id = 0`
    : sql`(o.kind = ${root.kind} and o.name_key = ${key} and (o.parent_id = 0 or o.curated = 1))
        or (o.former_name_key = ${key} and o.curated = 1)`;
  const hidden = sql<number>`case when o.name_key = ${key} then o.parent_id else o.id end`;
  const isBad = sql<number>`(
    select case when t.caution = ${cautionOf("bad")} then 1 else 0 end from tag_sets t where t.id = o.tag_set_id)`;
  const fields = {
    id: o.id,
    name: o.name,
    parentId: hidden,
    curated: o.curated,
    owner: o.owner,
    sourceKey: o.sourceKey,
    isBad,
    sha256: soleFileOf(transaction),
  };
  return selectOne(
    transaction,
    fields,
    sql`from origins o where ${named} order by "parentId", o.id ${transaction.dialect.limit(1)}`,
  );
}

function mayReplace({ curated, by }: Root, holder: Holder): boolean {
  return curated || (holder.curated === 0 && holder.owner === by);
}

/** Any file can claim a name, so the claim yields to other bytes, unless those came from this same source. */
async function settleClaim(
  transaction: Transaction,
  root: Root,
  claim: Claim,
  sourceKey: string | null,
): Promise<Naming> {
  const names = [root.name, ...claimedNames(claim)];
  const holders: [PackageName, Holder | undefined][] = [];
  for (const name of new Map([...names, ...(claim.former ?? [])].map((one) => [one.full, one])).values()) {
    holders.push([name, await holderOf(transaction, root, name)]);
  }
  const topLevel = holders.filter((pair): pair is [PackageName, Holder] => pair[1]?.parentId === 0);
  for (const [name, holder] of topLevel) {
    if (holder.sha256 !== claim.sha256) continue;
    // Bytes that came from two sources are neither one's to replace.
    const soleSource = holder.sourceKey === sourceKey ? sourceKey : null;
    return { name, oldId: holder.id, keepOld: !mayReplace(root, holder), sourceKey: soleSource };
  }
  for (const [name, holder] of topLevel) {
    // Malware must not push out the real package, nor an innocent namesake wipe out a warning.
    const isWarning = holder.isBad === 1 || root.tags.includes("infected");
    const isOwn = sourceKey !== null && holder.sourceKey === sourceKey && mayReplace(root, holder);
    if (isOwn && !isWarning && name.full !== claim.otherwise.full) return { name, oldId: holder.id, sourceKey };
  }
  const isFree = ([, holder]: (typeof holders)[number]): boolean =>
    !holder || (holder.parentId !== 0 && holder.sha256 === claim.sha256);
  const [name = suffixed(claim.otherwise, crypto.randomUUID().slice(0, 8))] =
    holders.find((pair) => names.some(({ full }) => full === pair[0].full) && isFree(pair)) ?? [];
  const note = `other bytes have the name ${quoted(root.name.full)}, so this package is ${quoted(name.full)}; both stay`;
  return { name, sourceKey, note: name.full === root.name.full ? undefined : note };
}

/** The names that a claim falls back on, in order. */
export function claimedNames({ distinct, otherwise }: Claim): PackageName[] {
  return distinct ? [distinct, otherwise] : [otherwise];
}

function suffixed(name: PackageName, suffix: string): PackageName {
  return { ...name, full: `${name.full.slice(0, 380)}+${suffix}` };
}

/** Lists share names such as `iocs.txt` by chance, so one from another place never takes a `bad` away. */
async function settleSetName(
  transaction: Transaction,
  draft: Draft,
  root: Root,
  sourceKey: string | null,
): Promise<Naming> {
  const secondName = suffixed(root.name, (sourceKey ?? crypto.randomUUID()).slice(0, 8));
  const second = await holderOf(transaction, root, secondName);
  if (second && second.sourceKey === sourceKey) return { name: secondName, oldId: second.id, sourceKey };
  const holder = await holderOf(transaction, root, root.name);
  const replacing = { name: root.name, oldId: holder?.id, sourceKey };
  if (!holder || (sourceKey !== null && holder.sourceKey === sourceKey)) return replacing;
  if (!(await condemnsAny(transaction, holder.id))) return { ...replacing, isOtherPlace: true };
  if (root.amend) {
    if (!draft.rowGroups.some(({ deleted }) => deleted)) return { ...replacing, sourceKey: null };
    const message = `this delta deletes rows, and the set ${quoted(holder.name)} has bad files from another place`;
    throw new KnownGoodError("CONFLICT", `${message}; give --name to apply it there`);
  }
  // The set then rests on both places, so that neither can take away later what the other said.
  if (!(await condemnsAny(transaction, holder.id, draft))) return { ...replacing, isOtherPlace: true, sourceKey: null };
  const note = `the set ${quoted(holder.name)} has bad files that this list does not condemn, and is not known to come from the same place; so this is a second set, ${quoted(secondName.full)}. To replace the first, give its name with --name`;
  return { name: second ? suffixed(secondName, crypto.randomUUID().slice(0, 8)) : secondName, sourceKey, note };
}

/** Whether the set marks any file as `infected`; with a draft, any that the draft does not. */
async function condemnsAny(transaction: Transaction, rootId: number, unless?: Draft): Promise<boolean> {
  const { limit, thenJoin } = transaction.dialect;
  const badRowGroups =
    unless?.rowGroups.flatMap(({ tags }, number) => (tags.includes("infected") ? [number] : [])) ?? [];
  const notAgain =
    unless &&
    sql`and not exists (select 1 from ${unless.rowTable} s where s.lead = coalesce(f.sha256, f.sha1, f.md5)
      and ${sameDigests("s", "f")} and s.row_group in ${transaction.oneOf(badRowGroups)})`;
  const rows = await transaction.all(sql`
    select m.file_id from origins o ${thenJoin} members m on m.origin_id = o.id
    ${thenJoin} tag_sets t on t.id = m.tag_set_id and t.caution = ${cautionOf("bad")} ${thenJoin} files f on f.id = m.file_id
    where o.root_id = ${rootId} ${notAgain ?? sql``} order by o.id ${limit(1)}`);
  return rows.length > 0;
}

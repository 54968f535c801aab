import { sql } from "drizzle-orm/sql/sql";
import { KnownGoodError, nameKey, quoted } from "../../domain/index.ts";
import type { Root } from "./publish-origins.ts";
import type { Transaction } from "./transaction.ts";

export async function topLevelId(transaction: Transaction, kind: string, name: string): Promise<number | undefined> {
  const [row] = await transaction.all<{ id: number }>(
    sql`select id from origins where kind = ${kind} and name_key = ${nameKey(name)} and parent_id = 0`,
  );
  return row?.id;
}

/**
 * Decides what a draft replaces. Any file can claim a name, so a claim yields where replacing would let a submitter undo
 * a curator's work, let malware push out the real package, or let an innocent namesake wipe out a warning.
 */
export async function settleName(
  transaction: Transaction,
  root: Root,
): Promise<{ root: Root; oldId?: number; keepOld?: boolean }> {
  const { dialect } = transaction;
  const oldId = await topLevelId(transaction, root.kind, root.name.full);
  // A new top-level package would also hide one of its name that came inside another.
  const rivals =
    oldId === undefined
      ? sql`o.kind = ${root.kind} and o.name_key = ${nameKey(root.name.full)} and o.curated = 1`
      : sql`o.id = ${oldId}`;
  if (oldId === undefined && root.curated) return { root };
  const [old] = await transaction.all<{ curated: number; tags: number; sha256: string | null }>(sql`
    select o.curated, o.tag_set_id as tags, (
      select ${dialect.hex(sql`f.sha256`)} from members m join files f on f.id = m.file_id
      where m.origin_id = o.id and m.position <= 1 order by m.position ${dialect.limit(1)}) as sha256
    from origins o where ${rivals} order by o.parent_id, o.id ${dialect.limit(1)}`);
  if (!old) return { root };
  const outranked = old.curated === 1 && !root.curated;
  const { claim } = root;
  if (claim?.sha256 === old.sha256) return { root, oldId, keepOld: outranked && oldId !== undefined };
  const infected = [...root.tags, ...(await transaction.tagsById([old.tags]))(old.tags)].includes("infected");
  if (claim && (outranked || infected) && claim.otherwise.full !== root.name.full) {
    return settleName(transaction, { ...root, name: claim.otherwise });
  }
  if (!outranked) return { root, oldId };
  throw new KnownGoodError("FORBIDDEN", `only the curate role may replace ${quoted(root.name.full)}`);
}

import { type SQL, sql } from "drizzle-orm/sql/sql";
import { nameKey, slicesOf } from "../../../domain/index.ts";
import type { Description } from "./draft.ts";
import { rowsPerStatement, type Transaction } from "./transaction.ts";

/** Creates the vendors and families that these packages need, and gives the family id of any of them. */
export async function ensureFamilies(
  transaction: Transaction,
  packages: readonly Description[],
): Promise<(description: Description) => number> {
  const vendorIds = await ensure(
    transaction,
    "vendor",
    packages.map(({ name, vendorDisplayName }) => [name.vendor, vendorDisplayName]),
  );
  const familyIds = await ensure(
    transaction,
    "family",
    packages.map(({ name, familyDisplayName }) => [
      name.family,
      familyDisplayName,
      vendorIds.get(nameKey(name.vendor)),
    ]),
  );
  return ({ name }) => familyIds.get(nameKey(name.family)) as number;
}

type Group = [name: string, displayName?: string, vendorId?: number];

async function ensure(
  transaction: Transaction,
  kind: "vendor" | "family",
  groups: Group[],
): Promise<Map<string, number>> {
  const table = kind === "vendor" ? sql`vendors` : sql`families`;
  const { list, thenJoin } = transaction.dialect;
  const wanted = new Map(groups.map((group) => [nameKey(group[0]), group]));
  const ids = new Map<string, number>();
  for (const keys of slicesOf([...wanted.keys()], rowsPerStatement)) {
    const found = await transaction.tuples<[string, number]>(
      2,
      sql`select g.name_key, g.id from ${list("text", keys)} q ${thenJoin} ${table} g on g.name_key = q.value`,
    );
    for (const [key, id] of found) ids.set(key, id);
  }
  const fresh = [...wanted].filter(([key]) => !ids.has(key));
  const first = await transaction.takeIds(kind, fresh.length);
  await transaction.insert(
    table,
    { id: "int", name_key: "text", name: "text", display_name: "text", ...(kind === "family" && { vendor_id: "int" }) },
    fresh.map(([key, group], at) => [first + at, key, ...group]),
  );
  for (const [at, [key]] of fresh.entries()) ids.set(key, first + at);
  return ids;
}

/** `familyIds` is a subquery for the families that may have lost their last package. */
export async function dropEmptyGroups(transaction: Transaction, familyIds: SQL): Promise<void> {
  const dropped = await transaction.run(sql`
    delete from families where id in ${familyIds} and not exists (select 1 from origins o where o.family_id = families.id)`);
  if (dropped === 0) return;
  await transaction.run(
    sql`delete from vendors where not exists (select 1 from families f where f.vendor_id = vendors.id)`,
  );
}

import { type SQL, sql } from "drizzle-orm/sql/sql";
import { nameKey, slicesOf } from "../../../domain/index.ts";
import { columnsOf } from "../columns.ts";
import { layoutOf, tableOf } from "../insert.ts";
import { select } from "../select.ts";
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
    packages.map(({ name, vendorDisplayName }) => ({ name: name.vendor, displayName: vendorDisplayName })),
  );
  const familyIds = await ensure(
    transaction,
    "family",
    packages.map(({ name, familyDisplayName }) => ({
      name: name.family,
      displayName: familyDisplayName,
      vendorId: vendorIds.get(nameKey(name.vendor)),
    })),
  );
  return ({ name }) => familyIds.get(nameKey(name.family)) as number;
}

interface Group {
  name: string;
  displayName?: string;
  vendorId?: number;
}

const groupTypes = { id: "int", nameKey: "text", name: "text", displayName: "text" } as const;
const vendorLayout = layoutOf("vendors", groupTypes);
const familyLayout = layoutOf("families", { ...groupTypes, vendorId: "int" });

async function ensure(
  transaction: Transaction,
  kind: "vendor" | "family",
  groups: Group[],
): Promise<Map<string, number>> {
  const table = kind === "vendor" ? "vendors" : "families";
  const g = columnsOf(table, "g");
  const { list, thenJoin } = transaction.dialect;
  const wanted = new Map(groups.map((group) => [nameKey(group.name), group]));
  const ids = new Map<string, number>();
  for (const keys of slicesOf([...wanted.keys()], rowsPerStatement)) {
    const found = await select(
      transaction,
      { key: g.nameKey, id: g.id },
      sql`from ${list("text", keys)} q ${thenJoin} ${tableOf(table)} g on g.name_key = q.value`,
    );
    for (const { key, id } of found) ids.set(key, id);
  }
  const fresh = [...wanted].filter(([key]) => !ids.has(key));
  const first = await transaction.takeIds(kind, fresh.length);
  const rows = fresh.map(([key, { name, displayName = null, vendorId }], at) => ({
    id: first + at,
    nameKey: key,
    name,
    displayName,
    vendorId: vendorId as number,
  }));
  await transaction.insertAll(kind === "vendor" ? vendorLayout : familyLayout, rows);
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

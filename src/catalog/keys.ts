import { type SQL, sql } from "drizzle-orm/sql/sql";
import type { Role } from "../domain/index.ts";
import type { Database, Session } from "./database.ts";
import type { Transaction } from "./write/transaction.ts";

export interface ApiKey {
  /** Not secret: it names the key in lists, logs and tag origins. */
  id: string;
  role: Role;
  label?: string;
  createdAt: string;
  revokedAt?: string;
}

export function listKeys({ quick }: Database): Promise<ApiKey[]> {
  return selectKeys(quick, sql`order by created_at, id`);
}

export async function keyWithSecret({ quick }: Database, secretSha256: string): Promise<ApiKey | undefined> {
  return (await selectKeys(quick, sql`where secret_sha256 = ${quick.dialect.bytes(secretSha256)}`))[0];
}

/** The key that signs upload URLs and sessions, as hex. */
export async function signingKey({ quick }: Database): Promise<string> {
  const [row] = await quick.all<{ value: string }>(sql`select value from secrets where name = 'signing'`);
  return row?.value as string;
}

export async function insertKey(
  transaction: Transaction,
  key: Pick<ApiKey, "id" | "role" | "label">,
  secretSha256: string,
): Promise<ApiKey> {
  await transaction.run(sql`
    insert into api_keys (id, secret_sha256, role, label, created_at)
    values (${key.id}, ${transaction.dialect.bytes(secretSha256)}, ${key.role}, ${key.label ?? null}, ${transaction.now})`);
  transaction.logRange("keys", 0);
  return { ...key, createdAt: new Date(transaction.now).toISOString() };
}

export async function revokeKey(transaction: Transaction, id: string): Promise<ApiKey | undefined> {
  await transaction.run(
    sql`update api_keys set revoked_at = ${transaction.now} where id = ${id} and revoked_at is null`,
  );
  transaction.logRange("keys", 0);
  return (await selectKeys(transaction, sql`where id = ${id}`))[0];
}

async function selectKeys(session: Session, rest: SQL): Promise<ApiKey[]> {
  const rows = await session.tuples<[string, Role, string | null, number, number | null]>(
    5,
    sql`select id, role, label, created_at, revoked_at from api_keys ${rest}`,
  );
  return rows.map(([id, role, label, createdAt, revokedAt]) => ({
    id,
    role,
    label: label ?? undefined,
    createdAt: new Date(createdAt).toISOString(),
    revokedAt: revokedAt === null ? undefined : new Date(revokedAt).toISOString(),
  }));
}

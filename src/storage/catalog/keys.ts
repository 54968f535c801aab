import { type SQL, sql } from "drizzle-orm/sql/sql";
import type { Role } from "../../domain/index.ts";
import { audit } from "./audit.ts";
import { columnsOf } from "./columns.ts";
import type { Database, SqlSession } from "./database.ts";
import { insertRow } from "./insert.ts";
import { select, selectValue } from "./select.ts";
import type { Transaction } from "./write/transaction.ts";

const apiKeys = columnsOf("apiKeys");
const secrets = columnsOf("secrets");

export interface ApiKey {
  /** Not secret: it names the key in lists, logs and tag origins. */
  id: string;
  role: Role;
  label?: string;
  /** Requests a second, if the key has a limit of its own. */
  rateLimit?: number;
  createdAt: string;
  revokedAt?: string;
}

export function listKeys({ quick }: Database): Promise<ApiKey[]> {
  return selectKeys(quick, sql`order by created_at, id`);
}

export async function keyWithSecret({ quick }: Database, secretSha256: string): Promise<ApiKey | undefined> {
  return (await selectKeys(quick, sql`where secret_sha256 = ${quick.dialect.bytes(secretSha256)}`))[0];
}

/**
 * `signing` is the key for upload URLs and sessions, as hex. `catalog` names this catalog and its copies, and `history`
 * this one alone.
 */
export async function secretNamed({ quick }: Database, name: "signing" | "catalog" | "history"): Promise<string> {
  return (await selectValue(quick, secrets.value, sql`from secrets where name = ${name}`)) as string;
}

export async function insertKey(
  transaction: Transaction,
  key: Pick<ApiKey, "id" | "role" | "label" | "rateLimit">,
  secretSha256: string,
  by: string,
): Promise<ApiKey> {
  await insertRow(transaction, "apiKeys", {
    id: key.id,
    secretSha256: transaction.dialect.bytes(secretSha256),
    role: key.role,
    label: key.label,
    rateLimit: key.rateLimit,
    createdAt: transaction.now,
  });
  transaction.logRange("keys", 0);
  await audit(transaction, by, "key.create", key.id, { role: key.role, label: key.label });
  return { ...key, createdAt: new Date(transaction.now).toISOString() };
}

export async function revokeKey(transaction: Transaction, id: string, by: string): Promise<ApiKey | undefined> {
  const revoked = await transaction.run(
    sql`update api_keys set revoked_at = ${transaction.now} where id = ${id} and revoked_at is null`,
  );
  transaction.logRange("keys", 0);
  if (revoked > 0) await audit(transaction, by, "key.revoke", id);
  return (await selectKeys(transaction, sql`where id = ${id}`))[0];
}

async function selectKeys(session: SqlSession, rest: SQL): Promise<ApiKey[]> {
  const fields = {
    id: apiKeys.id,
    role: apiKeys.role,
    label: apiKeys.label,
    createdAt: apiKeys.createdAt,
    revokedAt: apiKeys.revokedAt,
    rateLimit: apiKeys.rateLimit,
  };
  const rows = await select(session, fields, sql`from api_keys ${rest}`);
  return rows.map(({ id, role, label, createdAt, revokedAt, rateLimit }) => ({
    id,
    role,
    label: label ?? undefined,
    rateLimit: rateLimit ?? undefined,
    createdAt: new Date(createdAt).toISOString(),
    revokedAt: revokedAt === null ? undefined : new Date(revokedAt).toISOString(),
  }));
}

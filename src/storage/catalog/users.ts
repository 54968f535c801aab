import { type SQL, sql } from "drizzle-orm/sql/sql";
import { nameKey, type Role } from "../../domain/index.ts";
import { audit } from "./audit.ts";
import { columnsOf } from "./columns.ts";
import type { Database, SqlSession } from "./database.ts";
import { insertRow } from "./insert.ts";
import { select } from "./select.ts";
import type { Transaction } from "./write/transaction.ts";

const users = columnsOf("users");

export interface User {
  name: string;
  role: Role;
  /** Whether the user may log in over SMB. */
  smb: boolean;
  createdAt: string;
  /** Changes with the password or the role, which ends the user's sessions. */
  updatedAt: string;
}

export interface Credentials {
  passwordHash: string;
  sealedNtHash?: string;
}

async function selectUsers(session: SqlSession, rest: SQL): Promise<{ user: User; credentials: Credentials }[]> {
  const fields = {
    name: users.name,
    role: users.role,
    passwordHash: users.passwordHash,
    sealed: users.sealedNtHash,
    createdAt: users.createdAt,
    updatedAt: users.updatedAt,
  };
  const rows = await select(session, fields, sql`from users ${rest}`);
  return rows.map(({ name, role, passwordHash, sealed, createdAt, updatedAt }) => ({
    user: {
      name,
      role,
      smb: sealed !== null,
      createdAt: new Date(createdAt).toISOString(),
      updatedAt: new Date(updatedAt).toISOString(),
    },
    credentials: { passwordHash, sealedNtHash: sealed ?? undefined },
  }));
}

export async function listUsers({ quick }: Database): Promise<User[]> {
  return (await selectUsers(quick, sql`order by name_key`)).map(({ user }) => user);
}

export async function userNamed(
  session: SqlSession,
  name: string,
): Promise<{ user: User; credentials: Credentials } | undefined> {
  return (await selectUsers(session, sql`where name_key = ${nameKey(name)}`))[0];
}

/** Creates the user, or replaces the password and role of the one with this name. */
export async function putUser(
  transaction: Transaction,
  { name, role }: Pick<User, "name" | "role">,
  credentials: Credentials,
  by: string,
): Promise<User> {
  const { passwordHash, sealedNtHash = null } = credentials;
  const before = await userNamed(transaction, name);
  await transaction.run(sql`delete from users where name_key = ${nameKey(name)}`);
  await insertRow(transaction, "users", {
    nameKey: nameKey(name),
    name,
    role,
    passwordHash,
    sealedNtHash,
    createdAt: before ? Date.parse(before.user.createdAt) : transaction.now,
    updatedAt: transaction.now,
  });
  await audit(transaction, by, before ? "user.update" : "user.add", name, { role, smb: sealedNtHash !== null });
  transaction.logRange("keys", 0);
  return (await userNamed(transaction, name))?.user as User;
}

export async function removeUser(transaction: Transaction, name: string, by: string): Promise<User | undefined> {
  const found = await userNamed(transaction, name);
  if (!found) return undefined;
  await transaction.run(sql`delete from users where name_key = ${nameKey(name)}`);
  await audit(transaction, by, "user.remove", found.user.name);
  transaction.logRange("keys", 0);
  return found.user;
}

export async function endSession(transaction: Transaction, id: string, expiresAt: number): Promise<void> {
  await transaction.run(sql`delete from ended_sessions where id = ${id} or expires_at < ${Date.now()}`);
  await insertRow(transaction, "endedSessions", { id, expiresAt });
  transaction.logRange("keys", 0);
}

export async function sessionEnded({ quick }: Database, id: string): Promise<boolean> {
  return (await quick.all(sql`select id from ended_sessions where id = ${id}`)).length > 0;
}

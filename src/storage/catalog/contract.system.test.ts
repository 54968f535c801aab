import { expect, test } from "bun:test";
import { join } from "node:path";
import { afterTest, eventually } from "../../../test/support/product.ts";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { startSqld } from "../../../test/support/servers.ts";
import { openFileDatabase } from "./libsql/file-database.ts";
import { remoteDatabase } from "./libsql/remote-database.ts";
import { openReplica } from "./libsql/replica.ts";
import { catalogContract } from "./testing/contract.ts";

async function newSqldUrl() {
  const sqld = await startSqld();
  afterTest(sqld.stop);
  return sqld.url;
}

catalogContract("a file", () =>
  openFileDatabase(join(scratchFolder(), "catalog.db"), { create: true, offThread: true }),
);

catalogContract("sqld", async () => {
  const database = remoteDatabase(await newSqldUrl());
  await database.prepare(true);
  return database;
});

catalogContract("a replica", async () => {
  const database = await openReplica({ url: await newSqldUrl(), folder: scratchFolder(), create: true, log() {} });
  await eventually(() => database.status().state === "in-step");
  // A rebuild would hide a fault of the replica behind the primary's answers.
  afterTest(() => expect(database.status().rebuilds).toBe(0));
  return database;
});

const mssqlUrl = process.env.KNOWNGOOD_TEST_MSSQL_URL;

/** The database that the URL names loses all its tables. */
async function emptiedSqlServer() {
  const [{ openSqlServer }, { sql }] = await Promise.all([
    import("./mssql/database.ts"),
    import("drizzle-orm/sql/sql"),
  ]);
  const used = await openSqlServer(mssqlUrl, true);
  for (const { name } of await used.bulk.all(used.bulk.dialect.tableNames))
    await used.scratch.run(sql`drop table ${sql.identifier(name)}`);
  await used.close();
  return openSqlServer(mssqlUrl, true);
}

catalogContract(
  mssqlUrl ? "SQL Server" : "SQL Server (needs KNOWNGOOD_TEST_MSSQL_URL)",
  emptiedSqlServer,
  mssqlUrl ? test : test.skip,
);

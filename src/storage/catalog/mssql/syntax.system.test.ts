import { describe, expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { sql } from "drizzle-orm/sql/sql";
import { samples, testWith } from "../../../../test/support/needs.ts";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { drifted } from "../../../../test/trust/drifted.ts";
import { catalogOn } from "../index.ts";
import { Connection } from "../libsql/connection.ts";
import { libsqlDialect } from "../libsql/dialect.ts";
import { openFileDatabase } from "../libsql/file-database.ts";
import { migrations as libsqlMigrations } from "../libsql/migrations.ts";
import { sessionOn } from "../libsql/session.ts";
import { migrate } from "../migrate.ts";
import { catalogContract } from "../testing/contract.ts";
import { cautions, fileOf, good, member, put } from "../testing/fixtures.ts";
import { copyCatalog } from "../upkeep/copy.ts";
import { seedCatalog } from "../write/transaction.ts";
import { migrations, renderer, takeWriteLock, useRowVersions } from "./database.ts";
import { mssqlDialect } from "./dialect.ts";

// No server is involved: each query runs on libsql, and is also rendered as SQL Server would get it.

let rendering = "libsql";
const usedParts = new Set();
const statements = new Set();
let mostParameters = 0;

function either(part, pick) {
  const forms = { libsql: pick(libsqlDialect[part]), mssql: pick(mssqlDialect[part]) };
  const getSQL = () => usedParts.add(part) && forms[rendering];
  return sql`${{ getSQL, shouldOmitSQLParens: () => true }}`;
}

const twinDialect = {
  ...Object.fromEntries(
    Object.entries(mssqlDialect).map(([part, form]) => [
      part,
      typeof form === "function"
        ? (...args) => either(part, (make) => make(...args))
        : form && either(part, (same) => same),
    ]),
  ),
  scratchTable: (name, ...rest) => ({
    name: sql.raw(name),
    create: either("scratchTable", (make) => make(name, ...rest).create),
  }),
};

function record(query) {
  rendering = "mssql";
  const { sql: text, params } = renderer.sqlToQuery(query);
  rendering = "libsql";
  statements.add(text.replace(/scratch_\w+/g, "scratch"));
  mostParameters = Math.max(mostParameters, params.length);
  // The driver binds a number as a bigint and all else as text.
  expect(
    params.filter((value) => !(value == null || typeof value === "string" || Number.isSafeInteger(value))),
  ).toEqual([]);
  return query;
}

const twinOf = (session) => ({
  ...session,
  dialect: twinDialect,
  all: (query) => session.all(record(query)),
  tuples: (width, query) => session.tuples(width, record(query)),
  run: (query) => session.run(record(query)),
});

async function openTwin() {
  const database = await openFileDatabase(join(scratchFolder(), "catalog.db"), { create: true, offThread: false });
  return {
    ...Object.fromEntries(["quick", "bulk", "scratch"].map((kind) => [kind, twinOf(database[kind])])),
    write: (work, options) => database.write((session) => work(twinOf(session)), options),
    snapshot: async () => twinOf(await database.snapshot()),
    close: database.close,
  };
}

catalogContract("libsql, rendering for SQL Server too", openTwin);

const checker = join(samples, "../tools/check-tsql");
const testWithParser = existsSync(checker)
  ? testWith("mono", "mcs")
  : (name, body) => test.skip(`${name} (needs check-tsql)`, body);

async function rejectedOf(texts) {
  const folder = scratchFolder(Object.fromEntries(texts.map((text, at) => [`${at}.sql`, text])));
  const child = Bun.spawn([checker, ...texts.map((_, at) => `${at}.sql`)], { cwd: folder, stderr: "pipe" });
  const [output, errors, status] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
  const lines = output.split("\n").filter(Boolean);
  if (status !== 0 && lines.length === 0) throw new Error(`check-tsql failed: ${errors}`);
  return lines.map((line) => `${line}\n${readFileSync(join(folder, line.split(":")[0]), "utf8")}`);
}

describe("what the SQL Server dialect emits", () => {
  test("includes opening, seeding and copying a catalog", async () => {
    const [source, target] = [await openTwin(), await openTwin()];
    await put(
      catalogOn(source),
      "v:p:1",
      Array.from({ length: 2001 }, (_, at) => member(`${at}`)),
    );
    await copyCatalog(source, target);
    expect(await cautions(catalogOn(target), fileOf("2000").md5)).toEqual([good]);
    await migrate({
      path: "twin",
      create: true,
      migrations: [...migrations, ""],
      session: source.quick,
      write: source.write,
      async script() {},
    });
    await seedCatalog({ dialect: twinDialect, run: async (query) => record(query) });
    await Promise.all([source.close(), target.close()]);
  });

  test("includes upgrading one", async () => {
    const connection = new Connection({ path: join((await drifted()).data, "catalog.db"), cacheMiB: 1 });
    const session = twinOf(sessionOn(libsqlDialect, (statement) => connection.execute(statement)));
    const before = statements.size;
    const script = (text) => connection.script(text);
    await migrate({
      path: "twin",
      create: false,
      migrations: libsqlMigrations,
      session,
      script,
      write: (work) => work(session),
    });
    connection.close();
    expect(statements.size).toBeGreaterThan(before + 20);
  });

  test("uses every part of the dialect, and stays far below 2,100 parameters", () => {
    expect(Object.keys(mssqlDialect).filter((part) => !usedParts.has(part))).toEqual(["packed", "integrityProblems"]);
    expect(mostParameters).toBeLessThan(100);
  });

  test("has no subquery inside an aggregate, which parses but does not run", () => {
    const argumentAt = (text, start) => {
      let end = start;
      for (let depth = 1; depth > 0; end++) depth += { "(": 1, ")": -1 }[text[end]] ?? 0;
      return text.slice(start, end);
    };
    const aggregated = [...statements].flatMap((text) =>
      [...text.matchAll(/\b(string_agg|min|max|sum|count)\(/g)].map((found) =>
        argumentAt(text, found.index + found[0].length),
      ),
    );
    expect(aggregated.length).toBeGreaterThan(20);
    expect(aggregated.filter((text) => text.includes("select "))).toEqual([]);
  });

  testWithParser("is accepted by Microsoft's parser, as are the migrations and the lock", async () => {
    record(takeWriteLock(1000));
    expect(statements.size).toBeGreaterThan(200);
    const scripts = migrations.flatMap((text) => text.split("--> statement-breakpoint"));
    const sqliteOnly = "select id from files order by id limit 1";
    expect(await rejectedOf([...statements, ...scripts, ...useRowVersions, sqliteOnly])).toEqual([
      expect.stringContaining(sqliteOnly),
    ]);
  });
});

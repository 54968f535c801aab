import { Database } from "bun:sqlite";
import { expect, test } from "bun:test";
import { getTableConfig } from "drizzle-orm/mssql-core";
import { migrations as libsqlMigrations } from "./libsql/migrations.ts";
import { migrations as mssqlMigrations } from "./mssql/database.ts";
import * as mssqlSchema from "./mssql/schema.ts";
import { tables } from "./tables.ts";

const namesOf = (columns) => columns.map(({ name }) => name);
const indexesOf = ({ indexes }) =>
  indexes
    .map(({ config }) => [config.name, Boolean(config.unique), namesOf(config.columns), Boolean(config.where)])
    .sort();

test("the libsql migrations make the tables of the schema", () => {
  using database = new Database(":memory:");
  for (const migration of libsqlMigrations) database.run(migration);
  const all = (query) => database.query(query).all();
  expect(namesOf(all("select name from sqlite_master where type = 'table'")).sort()).toEqual(namesOf(tables).sort());
  for (const { name, key, config } of tables) {
    const columns = all(`select * from pragma_table_info('${name}')`);
    expect(columns.map((one) => [one.name, one.type.toLowerCase(), one.notnull === 1 || one.pk > 0, one.pk])).toEqual(
      config.columns.map((one) => [one.name, one.getSQLType(), one.notNull, key.indexOf(one.name) + 1]),
    );
    const indexes = all(`select * from pragma_index_list('${name}') where origin = 'c'`).map((one) => [
      one.name,
      one.unique === 1,
      namesOf(all(`select name from pragma_index_info('${one.name}')`)),
      one.partial === 1,
    ]);
    expect(indexes.sort()).toEqual(indexesOf(config));
  }
});

test("the SQL Server migrations make the same tables, with keys that it can index", () => {
  const script = mssqlMigrations.join("\n");
  const listed = (text) => text.replace(/[[\]]/g, "").split(",");
  const configs = Object.values(mssqlSchema).map(getTableConfig);
  const bodies = new Map(
    [...script.matchAll(/CREATE TABLE \[(\w+)\] \((.*?)\n\);/gs)].map(([, name, body]) => [name, body]),
  );
  expect([...bodies.keys()].sort()).toEqual(namesOf(tables).sort());
  for (const { name, key, config } of tables) {
    const columns = [
      ...bodies.get(name).matchAll(/^\t\[(\w+)\] (.*?)( NOT NULL)?,$/gm),
      ...script.matchAll(new RegExp(`ALTER TABLE \\[${name}\\] ADD \\[(\\w+)\\] (.*?)( NOT NULL)?;`, "g")),
    ].map(([, column, type, required]) => [column, type, Boolean(required) || key.includes(column)]);
    expect(columns).toEqual(
      configs.find((one) => one.name === name).columns.map((one) => [one.name, one.getSQLType(), one.notNull]),
    );
    expect(columns.map(([column]) => column)).toEqual(namesOf(config.columns));
    expect(listed(/PRIMARY KEY\((.*)\)/.exec(bodies.get(name))[1])).toEqual(key);
    const indexes = [
      ...script.matchAll(new RegExp(`CREATE (UNIQUE )?INDEX \\[(\\w+)\\] ON \\[${name}\\] \\((.*?)\\)( WHERE)?`, "g")),
    ].map(([, unique, index, on, where]) => [index, Boolean(unique), listed(on), Boolean(where)]);
    expect(indexes.sort()).toEqual(indexesOf(config));
    const widths = new Map(columns.map(([column, type]) => [column, Number(/\((\w+)\)/.exec(type)?.[1] ?? 8)]));
    const bytesOf = (names) => names.reduce((sum, column) => sum + widths.get(column), 0);
    expect(bytesOf(key)).toBeLessThanOrEqual(900);
    for (const [, , on] of indexes) expect(bytesOf(on)).toBeLessThanOrEqual(1700);
  }
});

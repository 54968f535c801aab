import { beforeAll, describe, expect, test } from "bun:test";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { getColumns, getTableName } from "drizzle-orm";
import { sqlNameOf } from "../src/storage/catalog/columns.ts";
import * as schema from "../src/storage/catalog/libsql/schema.ts";
import { scratchFolder } from "../test/support/scratch.ts";

const root = join(import.meta.dir, "..");
const catalog = "src/storage/catalog";

// One run of the compiler sees them all, so each must fail in a file that the others leave alone.
const mistakes = [
  {
    what: "renaming a column that is selected",
    file: "libsql/schema.ts",
    edits: [["mediaType: text()", "contentType: text()"]],
    failsIn: "read/members.ts",
    saying: "'mediaType' does not exist",
  },
  {
    what: "renaming a column that is never selected",
    file: "libsql/schema.ts",
    edits: [
      ["holderId: integer()", "outerId: integer()"],
      ["table.holderId", "table.outerId"],
    ],
    failsIn: "write/archives.ts",
    saying: '"holderId"',
  },
  {
    what: "giving a column another name in SQL alone",
    file: "libsql/schema.ts",
    edits: [["doubts: integer()", 'doubts: integer("misgivings")']],
    failsIn: "libsql/schema.ts",
    saying: "Expected 0 arguments",
  },
  {
    what: "giving a table another name in SQL alone",
    file: "libsql/schema.ts",
    edits: [['table("ended_sessions"', 'table("closed_sessions"']],
    failsIn: "users.ts",
    saying: '"endedSessions"',
  },
  {
    what: "adding a column that an insert leaves out",
    file: "libsql/schema.ts",
    edits: [["seenAt: integer().notNull(),", "seenAt: integer().notNull(), region: text().notNull(),"]],
    failsIn: "nodes.ts",
    saying: "'region' is missing",
  },
  {
    what: "swapping two selected columns of different types",
    file: "read/origins.ts",
    edits: [
      ["mount: o.mount", "mount: o.memberCount"],
      ["memberCount: o.memberCount", "memberCount: o.mount"],
    ],
    failsIn: "read/origins.ts",
    saying: "Types of property 'mount' are incompatible",
  },
  {
    what: "giving text to a column of numbers in a bulk insert",
    file: "write/tag-package.ts",
    edits: [["packageId: id, tag,", "packageId: tag, tag,"]],
    failsIn: "write/tag-package.ts",
    saying: "Types of property 'packageId' are incompatible",
  },
];

async function errorsAfter(changes) {
  const copy = scratchFolder();
  for (const name of ["src", "migrations", "package.json", "tsconfig.json"]) {
    cpSync(join(root, name), join(copy, name), { recursive: true });
  }
  symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
  writeFileSync(join(copy, "catalog.json"), JSON.stringify({ extends: "./tsconfig.json", include: [catalog] }));
  for (const { file, edits } of changes) {
    const path = join(copy, catalog, file);
    for (const [from, to] of edits) {
      const text = readFileSync(path, "utf8");
      if (!text.includes(from)) throw new Error(`${file} no longer has ${from}`);
      writeFileSync(path, text.replace(from, to));
    }
  }
  const command = [join(root, "node_modules/.bin/tsc"), "--project", "catalog.json", "--pretty", "false"];
  const output = await Bun.spawn(command, { cwd: copy }).stdout.text();
  return output.split(/\n(?=\S)/);
}

describe("the compiler refuses", () => {
  let errors = [];
  beforeAll(async () => {
    errors = await errorsAfter(mistakes);
  });

  test.each(mistakes)("$what", ({ failsIn, saying }) => {
    const inFile = errors.filter((error) => error.startsWith(`${catalog}/${failsIn}(`));
    expect(inFile.join("\n")).toContain(saying);
  });
});

test("queries give each table and column the name that Drizzle gives it", () => {
  for (const [key, table] of Object.entries(schema)) {
    expect(sqlNameOf(key)).toBe(getTableName(table));
    const columns = getColumns(table);
    expect(Object.keys(columns).map(sqlNameOf)).toEqual(Object.values(columns).map(({ name }) => name));
  }
});

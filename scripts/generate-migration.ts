// Writes the next migration of each engine from the Drizzle schema: `bun scripts/generate-migration.ts NAME`.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";

const name = process.argv[2];
if (!name) throw new Error("usage: bun scripts/generate-migration.ts NAME");
for (const [engine, dialect] of Object.entries({ libsql: "sqlite", mssql: "mssql" })) {
  await Bun.$`bun drizzle-kit generate --dialect ${dialect} --schema src/storage/catalog/${engine}/schema.ts --out migrations/${engine} --name ${name}`;
}

// Drizzle cannot say WITHOUT ROWID, and without it SQLite stores a composite key twice.
const folder = readdirSync("migrations/libsql").findLast((entry) => entry.endsWith(`_${name}`));
const path = `migrations/libsql/${folder}/migration.sql`;
writeFileSync(path, readFileSync(path, "utf8").replace(/(PRIMARY KEY\([^)]*,[^)]*\)\n\));/g, "$1 WITHOUT ROWID;"));
console.log(
  "Now list the new files in src/storage/catalog/libsql/migrations.ts and src/storage/catalog/mssql/database.ts.",
);

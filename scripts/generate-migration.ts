// Writes the next migration from the Drizzle schema: `bun scripts/generate-migration.ts NAME`.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";

const name = process.argv[2];
if (!name) throw new Error("usage: bun scripts/generate-migration.ts NAME");
const out = "migrations/libsql";
await Bun.$`bun drizzle-kit generate --dialect sqlite --schema src/catalog/libsql/schema.ts --out ${out} --name ${name}`;

// Drizzle cannot say WITHOUT ROWID, and without it SQLite stores a composite key twice.
const folder = readdirSync(out).findLast((entry) => entry.endsWith(`_${name}`));
const path = `${out}/${folder}/migration.sql`;
writeFileSync(path, readFileSync(path, "utf8").replace(/(PRIMARY KEY\([^)]*,[^)]*\)\n\));/g, "$1 WITHOUT ROWID;"));
console.log(`Now list ${path} in src/catalog/libsql/migrations.ts.`);

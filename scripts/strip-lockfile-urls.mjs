// npm records funding pages and download addresses in the lockfile; neither is needed to install from any registry.
import { readFileSync, writeFileSync } from "node:fs";

for (const name of ["package-lock.json", "test/tools/package-lock.json"]) {
  const path = new URL(`../${name}`, import.meta.url);
  const lock = JSON.parse(readFileSync(path, "utf8"));
  for (const entry of Object.values(lock.packages)) {
    delete entry.funding;
    delete entry.resolved;
    delete entry.deprecated;
  }
  writeFileSync(path, `${JSON.stringify(lock, null, 2)}\n`);
}

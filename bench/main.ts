// `npm run bench -- [SUITE...]` measures each piece of work beside its baseline. docs/reference/performance.md has the method.

import { rmSync } from "node:fs";
import { cpus } from "node:os";
import { workFolder } from "./support/data.ts";
import { Missing } from "./support/processes.ts";

const usual = [
  "hashing",
  "engines",
  "layout",
  "verdicts",
  "large-file",
  "unpacking",
  "disks",
  "jobs",
  "sets",
  "search",
  "inspect",
  "cluster",
  "smb",
];
const long = ["examine", "upstreams", "import-10m", "search-10m", "scale"];

const asked = process.argv.slice(2);
const unknown = asked.find((name) => ![...usual, ...long].includes(name));
if (unknown) {
  console.error(`there is no suite ${unknown}; the suites are ${[...usual, ...long].join(", ")}`);
  process.exit(2);
}
console.log(`Bun ${Bun.version}, ${cpus().length} cores of ${cpus()[0]?.model}`);
try {
  for (const name of asked.length > 0 ? asked : usual) {
    console.log(`\n## ${name}\n\n| Work | Measured | Baseline | Ratio | Target |\n|---|--:|--:|--:|---|`);
    try {
      await (await import(`./suites/${name}.ts`)).default();
    } catch (error) {
      if (!(error instanceof Missing)) throw error;
      console.log(`Skipped: ${error.message}`);
    }
  }
} finally {
  if (!process.env.BENCH_KEEP) rmSync(workFolder, { recursive: true, force: true });
}

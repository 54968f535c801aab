import { rmSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../support/scratch.ts";

/** A new copy of what scripts/write-drifted-fixture.ts wrote. Without its marker, a backup is a data folder. */
export async function drifted({ asBackup = false } = {}) {
  const folder = scratchFolder();
  await new Bun.Archive(await Bun.file(join(import.meta.dir, "../fixtures/drifted-1.tar.gz")).bytes()).extract(folder);
  const data = join(folder, "backup");
  if (!asBackup) rmSync(join(data, "knowngood-backup"));
  return { data, ...(await Bun.file(join(folder, "answers.json")).json()) };
}

import { mkdirSync, mkdtempSync, realpathSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

const folders = [];

/** A new folder that is removed when the test run ends, holding the given files (path to content). */
export function scratchFolder(files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "knowngood-test-")));
  folders.push(folder);
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

export function removeScratchFolders() {
  // rm copes with trees deeper than PATH_MAX, which some tests build.
  if (folders.length > 0) Bun.spawnSync(["rm", "-rf", ...folders.splice(0)]);
}

import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/**
 * Each copy of the primary has a folder of its own, so that a new one is built beside a damaged one, and `syncUrl` never
 * meets a file that is no replica. A copy is whole once it has the marker, whose time is that of its last sync.
 */
export class ReplicaFiles {
  constructor(
    private readonly folder: string,
    private readonly primary: string,
  ) {
    mkdirSync(folder, { recursive: true });
  }

  /** The whole copy of this primary that is there already, if any. Others are removed. */
  find(): { path: string; syncedAt: number } | undefined {
    let found: { path: string; syncedAt: number } | undefined;
    for (const name of readdirSync(this.folder)) {
      const path = join(this.folder, name, "catalog.db");
      const marker = statSync(markerOf(path), { throwIfNoEntry: false });
      const isWhole =
        marker && statSync(path, { throwIfNoEntry: false }) && readFileSync(markerOf(path), "utf8") === this.primary;
      if (isWhole && !found) found = { path, syncedAt: marker.mtimeMs };
      else this.remove(path);
    }
    return found;
  }

  create(): string {
    const folder = join(this.folder, crypto.randomUUID());
    mkdirSync(folder, { recursive: true });
    return join(folder, "catalog.db");
  }

  markSynced(path: string, at: number): void {
    if (!statSync(markerOf(path), { throwIfNoEntry: false })) writeFileSync(markerOf(path), this.primary);
    utimesSync(markerOf(path), new Date(at), new Date(at));
  }

  remove(path: string): void {
    rmSync(join(path, ".."), { recursive: true, force: true });
  }
}

const markerOf = (path: string): string => join(path, "..", "synced");

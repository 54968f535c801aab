import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { LogPosition } from "../read/changes.ts";

/** What a copy held after its last sync, and when that began. */
export interface SyncMark {
  head: LogPosition;
  syncedAt: number;
}

/**
 * Each copy of the primary has a folder of its own, so that a new one is built beside a damaged one, and `syncUrl` never
 * meets a file that is no replica. A copy is whole once it has the marker.
 */
export class ReplicaFiles {
  constructor(
    private readonly folder: string,
    private readonly primary: string,
  ) {
    mkdirSync(folder, { recursive: true });
  }

  /** The whole copy of this primary that is there already, if any. Others are removed. */
  find(): ({ path: string } & SyncMark) | undefined {
    let found: ({ path: string } & SyncMark) | undefined;
    for (const name of readdirSync(this.folder)) {
      const path = join(this.folder, name, "catalog.db");
      const mark = this.#markOf(path);
      if (mark && !found && statSync(path, { throwIfNoEntry: false })) found = { path, ...mark };
      else this.remove(path);
    }
    return found;
  }

  create(): string {
    const folder = join(this.folder, crypto.randomUUID());
    mkdirSync(folder, { recursive: true });
    return join(folder, "catalog.db");
  }

  markSynced(path: string, mark: SyncMark): void {
    const temporary = `${markerOf(path)}.new`;
    writeFileSync(temporary, JSON.stringify({ primary: this.primary, ...mark }));
    renameSync(temporary, markerOf(path));
  }

  remove(path: string): void {
    rmSync(join(path, ".."), { recursive: true, force: true });
  }

  #markOf(path: string): SyncMark | undefined {
    try {
      const { primary, head, syncedAt } = JSON.parse(readFileSync(markerOf(path), "utf8"));
      return primary === this.primary ? { head: { seq: head.seq, stamp: head.stamp }, syncedAt } : undefined;
    } catch {
      return undefined;
    }
  }
}

const markerOf = (path: string): string => join(path, "..", "synced");

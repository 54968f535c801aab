import { Database } from "bun:sqlite";
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { systemCode } from "../../../domain/index.ts";
import { limits } from "./limits.ts";

/** The paths that are too long for a handle, by id. Losing one only makes its handles stale. */
export class PathTable {
  private database?: Database;

  constructor(
    private readonly folder: string,
    private readonly capacity: number = limits.storedPaths,
  ) {}

  get(id: Uint8Array): string | undefined {
    return this.use(
      (database) => database.query<{ path: string }, [Uint8Array]>("select path from paths where id = ?").get(id)?.path,
    );
  }

  add(id: Uint8Array, path: string): void {
    this.use((database) => {
      const added = database.query("insert or ignore into paths (id, path) values (?, ?)").run(id, path);
      const excess = Number(added.lastInsertRowid) - this.capacity;
      if (added.changes > 0 && excess > 0) database.query("delete from paths where rowid <= ?").run(excess);
    });
  }

  close(): void {
    this.database?.close();
    this.database = undefined;
  }

  private use<T>(work: (database: Database) => T): T {
    const file = join(this.folder, "nfs-handles.db");
    try {
      return work(this.database ?? this.open(file));
    } catch (error) {
      this.close();
      if (!/^SQLITE_(CORRUPT|NOTADB)/.test(systemCode(error) ?? "")) throw error;
      for (const suffix of ["", "-wal", "-shm"]) rmSync(file + suffix, { force: true });
      return work(this.open(file));
    }
  }

  private open(file: string): Database {
    mkdirSync(this.folder, { recursive: true });
    this.database = new Database(file);
    this.database.run("pragma busy_timeout = 1000");
    this.database.run("pragma journal_mode = wal");
    this.database.run("pragma synchronous = normal");
    this.database.run("create table if not exists paths (id blob not null unique, path text not null)");
    return this.database;
  }
}

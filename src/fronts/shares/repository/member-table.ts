import { Database } from "bun:sqlite";
import { folded } from "../vfs/paths.ts";
import { escapeCharacter, fitted, shownCharacters, unescapeName } from "./names.ts";

export interface MemberRow {
  id: number;
  shown: string;
  /** Null for a folder. */
  sha256: string | null;
}

export const topFolder = 0;
const escapesPerClash = 16;

/**
 * One package's paths as folders and files, under the names that a share shows. Whether a name has a twin in another
 * case depends on its whole folder, so it is worked out once and kept in a throw-away database.
 */
export class MemberTable {
  readonly #database: Database;
  #lastId = topFolder;

  constructor(file: string) {
    this.#database = new Database(file);
    this.#database.run(`
      pragma journal_mode = off; pragma synchronous = off; pragma locking_mode = exclusive;
      create table nodes (parent integer, key text, id integer, shown text, name text, sha256 text,
        primary key (parent, key)) without rowid;
      create index by_name on nodes (parent, name)`);
  }

  add(members: readonly { path: string; sha256?: string }[]): void {
    this.#database.transaction(() => {
      for (const { path, sha256 } of members) {
        const names = path.split("/").filter(Boolean);
        if (!sha256) continue;
        const name = names.pop() ?? sha256;
        const parent = names.reduce((above, folder) => this.#folderIn(above, folder), topFolder);
        this.#insert(parent, name, sha256);
      }
    })();
  }

  /** A member's own name wins over another case of it, so that asking for `Readme` never gives `README`. */
  child(parent: number, shown: string): MemberRow | undefined {
    const similar = this.#withKey(parent, shown);
    if (similar && (similar.shown === shown || unescapeName(shown) !== shown)) return similar;
    return this.#rows("and name = ? order by id limit 1", parent, unescapeName(shown))[0] ?? similar;
  }

  children(parent: number, after: string, count: number): MemberRow[] {
    return this.#rows("and key > ? order by key limit ?", parent, folded(after), count);
  }

  close(): void {
    this.#database.close();
  }

  #rows(rest: string, ...values: (string | number)[]): MemberRow[] {
    const index = rest.startsWith("and name") ? "indexed by by_name" : "";
    const query = `select id, shown, sha256 from nodes ${index} where parent = ? ${rest}`;
    return this.#database.query<MemberRow, typeof values>(query).all(...values);
  }

  #withKey(parent: number, shown: string): MemberRow | undefined {
    return this.#rows("and key = ?", parent, folded(shown))[0];
  }

  #folderIn(parent: number, name: string): number {
    return this.#rows("and name = ? and sha256 is null", parent, name)[0]?.id ?? this.#insert(parent, name, null);
  }

  #insert(parent: number, name: string, sha256: string | null): number {
    const insert = this.#database.query("insert or ignore into nodes values (?, ?, ?, ?, ?, ?)");
    const characters = shownCharacters(name);
    const id = ++this.#lastId;
    for (let clashes = 1; ; clashes++) {
      const shown = fitted(characters.join(""));
      if (insert.run(parent, folded(shown), id, shown, name, sha256).changes > 0) return id;
      const at = clashes > escapesPerClash ? -1 : telltale(characters, this.#withKey(parent, shown)?.shown ?? "");
      if (at < 0) characters.push(`%~${id}`);
      else characters[at] = escapeCharacter(characters[at] as string);
    }
  }
}

/** Which character to escape: the first plain one that differs from the name's holder, or else the first plain one. */
function telltale(characters: string[], holder: string): number {
  const isPlain = (shown: string): boolean => shown.length < 3;
  let offset = 0;
  for (const [at, shown] of characters.entries()) {
    if (isPlain(shown) && !holder.startsWith(shown, offset)) return at;
    offset += shown.length;
  }
  return characters.findIndex(isPlain);
}

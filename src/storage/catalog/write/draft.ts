import { type SQL, sql } from "drizzle-orm/sql/sql";
import {
  awaitedLater,
  blankDigests,
  type Digests,
  type EntryPages,
  lastSegment,
  type Metadata,
  type PackageName,
  shapeOf,
  strongestOf,
  tagSetOf,
} from "../../../domain/index.ts";
import type { SqlSession } from "../database.ts";
import { insertRows } from "../insert.ts";
import { rowsPerStatement, scratchName } from "./transaction.ts";

export interface DraftMember extends Digests {
  /** Where it was found: 0, or what `newPart` gave. */
  part: number;
  /** As seen from the outermost package. */
  path?: string;
  /** The end of `path`, if that is not its last segment. */
  name?: string;
  /** It is the part's own file rather than one of its members. */
  isPackageFile?: boolean;
  size?: number;
  /** For this file alone. */
  tags?: readonly string[];
  stored?: boolean;
  /** Given only for files that were read, whose size therefore overrules what any list says. */
  mediaType?: string;
  metadata?: Metadata;
  /** In an amendment: takes back the earlier members that agree with all that it has. Part 0 stands for any part. */
  deleted?: boolean;
  /** Its list says that it is harmless, which overrules what an earlier list of the name said. */
  cleared?: boolean;
}

/** A name that is only what a file says of itself, and so yields to other bytes. */
export interface Claim {
  sha256: string;
  /** The name to take first when it must yield, with what tells it from its namesakes. */
  distinct?: PackageName;
  /** The name to take otherwise, which no other bytes get. */
  otherwise: PackageName;
  /** The names that format 1 gave this file, if those differ: the plain one first. */
  former?: PackageName[];
}

export interface Description {
  name: PackageName;
  displayName?: string;
  vendorDisplayName?: string;
  familyDisplayName?: string;
  tags: readonly string[];
  metadata?: Metadata;
  claim?: Claim;
}

/** An archive inside the draft, or a product in a hash set. With a description it becomes a package of its own. */
export interface Part {
  parent: number;
  mount: string;
  /** It is the package itself, so that its members are not nested ones. */
  direct?: boolean;
  description?: Description;
  /** Of the file that it was unpacked from. */
  sha256?: string;
  dropped?: boolean;
  entries?: EntryPages;
}

/** What staged rows of one kind get. Rows carry only its number. */
export interface RowGroup {
  part: number;
  isPackageFile: boolean;
  deleted: boolean;
  cleared: boolean;
  /** They are the empty file, or a lone line end. */
  blank: boolean;
  /** They are left out of the package or set. */
  dropped?: boolean;
  tags: string[];
  rows: number;
}

const rowColumns = {
  seq: "int",
  row_group: "int",
  sha256: "bytes",
  sha1: "bytes",
  md5: "bytes",
  size: "int",
  folder: "text",
  name: "text",
  stored: "int",
  media_type: "text",
} as const;
const noteColumns = { seq: "int", name: "text", value: "text" } as const;

/** In the order of `rowColumns`. Not an object, for a list may have hundreds of millions. */
type StagedRow = [
  seq: number,
  rowGroup: number,
  sha256: string | undefined,
  sha1: string | undefined,
  md5: string | undefined,
  size: number | undefined,
  folder: string,
  name: string,
  stored: number,
  mediaType: string | undefined,
];

/** The archives and products of a draft, by number. Part 0 is the package or set itself. */
export class DraftParts {
  readonly parts: Part[] = [{ parent: 0, mount: "", direct: true }];

  newPart(part: Part): number {
    return this.parts.push(part) - 1;
  }

  describe(part: number, description: Description): void {
    (this.parts[part] as Part).description = description;
  }

  unpackedFrom(part: number, sha256: string): void {
    (this.parts[part] as Part).sha256 = sha256;
  }

  keepEntries(part: number, entries: EntryPages): void {
    entries.flush();
    (this.parts[part] as Part).entries = entries;
  }

  /** Leaves out the part's members, and the parts inside it. */
  drop(part: number): void {
    (this.parts[part] as Part).dropped = true;
  }
}

/**
 * The members of one package or hash set, gathered in scratch tables. It takes no lock and nobody sees it, until
 * `publish` makes all of it visible at once.
 */
export class Draft extends DraftParts implements AsyncDisposable {
  readonly rowGroups: RowGroup[] = [];
  hasNotes = false;
  readonly shapes = new Set<number>();
  readonly #rowGroupNumbers = new Map<string, number>();
  #rows: StagedRow[] = [];
  #notes: [seq: number, name: string, value: string][] = [];
  #count = 0;
  #writing: Promise<unknown>;
  readonly rowTable: SQL;
  readonly noteTable: SQL;

  constructor(private readonly session: SqlSession) {
    super();
    const rows = session.dialect.scratchTable(scratchName(), { ...rowColumns, lead: "bytes" }, "seq");
    const notes = session.dialect.scratchTable(scratchName(), noteColumns, "seq, name");
    this.rowTable = rows.name;
    this.noteTable = notes.name;
    this.#writing = awaitedLater(Promise.all([session.run(rows.create), session.run(notes.create)]));
  }

  async add(members: Iterable<DraftMember>): Promise<void> {
    for (const member of members) {
      const { sha256, sha1, md5, size, path = "", name = lastSegment(path), stored, mediaType } = member;
      const seq = ++this.#count;
      const folder = path.slice(0, path.length - name.length);
      if (!member.deleted) this.shapes.add(shapeOf(member));
      this.#rows.push([
        seq,
        this.#rowGroupOf(member),
        sha256,
        sha1,
        md5,
        size,
        folder,
        name,
        stored ? 1 : 0,
        mediaType,
      ]);
      if (member.metadata) {
        this.hasNotes = true;
        for (const [key, value] of Object.entries(member.metadata)) this.#notes.push([seq, key, JSON.stringify(value)]);
      }
      if (this.#rows.length >= rowsPerStatement) await this.#send();
    }
  }

  /** Ends the draft, ready to be published. */
  async seal(): Promise<void> {
    await this.#send();
    await this.#writing;
    await this.session.run(sql`create index ${sql.raw(scratchName())} on ${this.rowTable} (lead)`);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.allSettled([this.#writing]);
    // Scratch tables that cannot be dropped now go with their connection.
    await Promise.allSettled(
      [this.rowTable, this.noteTable].map((table) => this.session.run(sql`drop table ${table}`)),
    );
  }

  #rowGroupOf(member: DraftMember): number {
    const { part, isPackageFile = false, deleted = false, cleared = false, tags } = member;
    const blank = !deleted && blankDigests.has(strongestOf(member));
    const kind = isPackageFile ? "=" : deleted ? "-" : cleared ? "+" : " ";
    const key = `${part}${blank ? "_" : ""}${kind}${tags?.join(" ") ?? ""}`;
    let number = this.#rowGroupNumbers.get(key);
    if (number === undefined) {
      number =
        this.rowGroups.push({ part, isPackageFile, deleted, cleared, blank, tags: tagSetOf(tags ?? []), rows: 0 }) - 1;
      this.#rowGroupNumbers.set(key, number);
    }
    (this.rowGroups[number] as RowGroup).rows++;
    return number;
  }

  /** Returns once the batch before is written, so the caller prepares the next one while this is. */
  #send(): Promise<unknown> {
    const rows = this.#rows;
    const notes = this.#notes;
    const earlier = this.#writing;
    this.#rows = [];
    this.#notes = [];
    const names = sql.raw(Object.keys(rowColumns).join(", "));
    const own = this.session.run(sql`
      insert into ${this.rowTable} (${names}, lead)
      select ${names}, coalesce(sha256, sha1, md5) from ${this.session.dialect.rows(rowColumns, rows)} r`);
    this.#writing = awaitedLater(
      Promise.all([earlier, own]).then(async () => {
        if (notes.length > 0) await insertRows(this.session, this.noteTable, noteColumns, notes);
      }),
    );
    return earlier;
  }
}

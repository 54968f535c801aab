import {
  type Attributes,
  type Digests,
  type EntryKind,
  KnownGoodError,
  type Metadata,
  type NameParts,
} from "../../domain/index.ts";

/** Has at least one digest, unless `keepUnhashed` is set. Kind and attributes come from lists of whole trees. */
export interface ListRow extends Digests, Attributes {
  /** Counts from 1: the line of a text, or the row of a sheet, a database or a binary list. */
  line: number;
  size?: number;
  path?: string;
  kind?: EntryKind;
  /** Of a link. */
  target?: string;
  product?: ListProduct;
  bad?: true;
  /** For an import: the list itself calls it harmless. */
  cleared?: true;
  /** In a delta only: takes back the rows that agree with every field that this one has. */
  deleted?: true;
}

/** All rows of one product share one object. */
export interface ListProduct {
  /** The list's own id for it, such as `package_id`. */
  key: string;
  /** Absent when the list only refers to the product. Two keys may have one name. */
  name?: NameParts;
  displayName?: string;
  tags: string[];
  metadata: Metadata;
}

export interface ListProblem {
  /** 0 when the problem is a whole member. */
  line: number;
  /** The file inside a zip or folder, or the sheet. */
  member?: string;
  /** The offending value, shortened and safe to print. */
  text: string;
  message: string;
}

export type ListItem = ListRow | ListProblem;

/** What a column, key or heading of the list was taken for. */
export interface FieldReading {
  field: string;
  as: string;
}

/** Rows that are no files, or have no hash. They are no problems. */
export interface PassedOver {
  reason: string;
  rows: number;
}

/** What the user says of a list, where it does not say enough itself. */
export interface ListHints {
  /** The columns or JSON keys that hold the files' hashes, by name or by number from 1. No other is read. */
  column?: string | readonly string[];
  /** Read it as this format rather than detect one. */
  format?: string;
}

export interface ListOptions extends ListHints {
  /** Body files, DFXML, mtree and AIDE also give rows without a digest: folders, links, and files not hashed. */
  keepUnhashed?: boolean;
  /** A list of which every row is passed over is empty, and no error. */
  allowEmpty?: boolean;
  /** Where zips, databases and deltas that arrive as streams are kept while they are read. */
  scratchFolder?: string;
  /** The rows will be vouched for, so one that the list itself calls `unknown` or failed is a problem. */
  forImport?: boolean;
}

export interface ListFacts {
  format: string;
  /** The set's own name, if the file has one. */
  name?: string;
  delta: boolean;
  /** In a delta: the products that it describes, including those to which it adds a type but no row. */
  products?: ListProduct[];
}

/** Rows and problems in input order, in batches that are never empty. It can be iterated once. */
export interface HashList extends ListFacts, AsyncIterable<ListItem[]>, AsyncDisposable {
  /** What the user should hear but is no error, such as members that were passed over. Complete after iteration. */
  notes: string[];
  readAs: FieldReading[];
  passedOver: PassedOver[];
}

/** What the reader of one format hands back. */
export interface Reading extends ListFacts {
  batches: AsyncIterable<ListItem[]>;
}

/** Turns the lines of one text format into rows. It may hold lines back until `end`. */
export interface LineParser {
  format: string;
  name?: string;
  read(text: string, line: number, out: ListItem[]): void;
  end?(out: ListItem[]): void;
}

export function isProblem(item: ListItem): item is ListProblem {
  return "message" in item;
}

export function badList(message: string, cause?: unknown): KnownGoodError {
  return new KnownGoodError("BAD_LIST", message, { cause });
}

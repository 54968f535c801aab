import type { Algorithm } from "../../../domain/index.ts";
import { nameKeyOf } from "../algorithm-names.ts";
import { meaningOf } from "../labels.ts";
import type { ListRow } from "../types.ts";
import { type MarkColumn, markColumns } from "./marks.ts";

export interface HashColumn {
  index: number;
  /** Absent when the column may hold any of the three. */
  algorithm?: Algorithm;
  /** It holds indicators of any kind, so only a row's type or the value itself tells a hash. */
  mixed?: boolean;
}

/** What each cell of a row means. */
export interface Columns {
  width: number;
  hashes: HashColumn[];
  path?: number;
  size?: number;
  verdict?: number;
  marks?: MarkColumn[];
  /** Columns of hashes that are not the file's. */
  unread?: number[];
  hasHeader?: boolean;
  /** The user named the hash columns. */
  chosenByUser?: boolean;
  /** Each row is a file with one hash, as those of `Get-FileHash` are. */
  listsFiles?: boolean;
  /** A type that we do not know is known not to be a file, as in MISP. */
  typesAreComplete?: boolean;
  /** Names each row's algorithm. */
  algorithm?: number;
  /** May name each row's algorithm, or something else altogether. */
  type?: number;
  /** What joins the pieces of a name whose separators were not quoted. A comma unless given. */
  separator?: string;
  /** A program wrote the list, so a missing cell or a malformed size is damage. */
  exact?: boolean;
  /** Names are neither trimmed nor unguarded. */
  verbatim?: boolean;
  forImport?: boolean;
  /** Adds what a particular format says about a row, or returns what is wrong with it. */
  complete?(row: ListRow, cells: string[]): string | undefined;
}

/** The most telling name comes first. */
const namesOfRole = {
  path: [
    "fullpath",
    "path",
    "filepath",
    "fullname",
    "lowercaselongpath",
    "relativepath",
    "ospath",
    "location",
    "imageloaded",
    "targetfilename",
    "image",
    "executable",
    "filename",
    "name",
    "file",
  ],
  size: ["size", "filesize", "sizebytes", "sizeinbytes", "filesizebytes", "bytes", "length", "mediasize"],
  verdict: ["verdict"],
  algorithm: ["algorithm", "hashalgorithm", "hashtype", "hashname", "algo", "alg"],
  type: [
    "indicatortype",
    "ioctype",
    "entitytype",
    "attributetype",
    "observabletype",
    "typeofindicator",
    "datatype",
    "type",
    "kind",
  ],
};

export function isPathName(name: string): boolean {
  return namesOfRole.path.includes(nameKeyOf(name));
}

export function namedColumns(names: string[]): Columns {
  const keys = names.map(nameKeyOf);
  const indexOf = (wanted: string[]): number | undefined =>
    wanted.map((key) => keys.indexOf(key)).find((index) => index >= 0);
  const hashes = names.flatMap((name, index): HashColumn[] => {
    const meaning = meaningOf(name);
    return meaning.kind === "digest" ? [{ index, algorithm: meaning.algorithm }] : [];
  });
  return {
    width: names.length,
    hashes,
    path: indexOf(namesOfRole.path),
    size: indexOf(namesOfRole.size),
    verdict: indexOf(namesOfRole.verdict),
    marks: markColumns(keys),
    listsFiles: keys.includes("algorithm") && keys.includes("path"),
    algorithm: indexOf(namesOfRole.algorithm),
    type: indexOf(namesOfRole.type),
  };
}

export function countUnderstood({ hashes, path, size, verdict, algorithm, type }: Columns): number {
  return hashes.length + [path, size, verdict, algorithm, type].filter((index) => index !== undefined).length;
}

/** For `complete`, in tables that keep a file's folder apart from its name. */
export function joinsFolder(column: number): (row: ListRow, cells: string[]) => undefined {
  return (row, cells) => {
    const folder = cells[column]?.trim();
    if (folder && row.path) row.path = /[\\/]$/.test(folder) ? folder + row.path : `${folder}\\${row.path}`;
  };
}

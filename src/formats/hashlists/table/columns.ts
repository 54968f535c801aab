import type { Algorithm } from "../../../domain/index.ts";
import { algorithmNamed, nameKeyOf, namesAnyHash } from "../algorithm-names.ts";
import type { ListRow } from "../types.ts";

export interface HashColumn {
  index: number;
  /** Absent when the column may hold any of the three. */
  algorithm?: Algorithm;
}

/** What each cell of a row means. */
export interface Columns {
  width: number;
  hashes: HashColumn[];
  path?: number;
  size?: number;
  verdict?: number;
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
  path: ["fullpath", "path", "filepath", "fullname", "lowercaselongpath", "relativepath", "filename", "name", "file"],
  size: ["size", "filesize", "sizebytes", "sizeinbytes", "filesizebytes", "bytes", "length"],
  verdict: ["verdict"],
  algorithm: ["algorithm", "hashalgorithm", "hashtype", "algo", "alg"],
  type: ["indicatortype", "ioctype", "type"],
};

export function isPathName(name: string): boolean {
  return namesOfRole.path.includes(nameKeyOf(name));
}

export function namedColumns(names: string[]): Columns {
  const keys = names.map(nameKeyOf);
  const indexOf = (wanted: string[]): number | undefined =>
    wanted.map((key) => keys.indexOf(key)).find((index) => index >= 0);
  const hashes = names.flatMap((name, index): HashColumn[] => {
    const algorithm = algorithmNamed(name);
    return algorithm || namesAnyHash(name) ? [{ index, algorithm }] : [];
  });
  return {
    width: names.length,
    hashes,
    path: indexOf(namesOfRole.path),
    size: indexOf(namesOfRole.size),
    verdict: indexOf(namesOfRole.verdict),
    algorithm: indexOf(namesOfRole.algorithm),
    type: indexOf(namesOfRole.type),
  };
}

export function countUnderstood({ hashes, path, size, verdict, algorithm, type }: Columns): number {
  return hashes.length + [path, size, verdict, algorithm, type].filter((index) => index !== undefined).length;
}

import { refusal } from "./errors.ts";
import type { SharePath } from "./types.ts";

export const maxNameBytes = 255;

/** Names are the same to Windows when they fold to the same text. */
export const folded = (name: string): string => name.toUpperCase();

export const nameOf = (path: SharePath): string => path.at(-1) ?? "";

export const isWithin = (path: SharePath, folder: SharePath): boolean =>
  path.length >= folder.length && folder.every((name, at) => folded(name) === folded(path[at] ?? ""));

/** The protocols promise this already. It is checked again because a slip would reach outside the share. */
export function checkPath(path: SharePath): void {
  const isBad = (name: string): boolean =>
    /^\.{0,2}$|[/\\]/.test(name) || name.includes("\0") || Buffer.byteLength(name) > maxNameBytes;
  if (path.some(isBad)) throw refusal("BAD_NAME", path);
}

/** The names under which clients keep a file until it is whole. Not `.tmp`: finished files are called that too. */
export const isPartialName = (name: string): boolean => /\.(part|partial|filepart|crdownload)$|^\.in\./i.test(name);

/** The names under which Finder and Explorer keep notes of their own beside a user's files. */
export const isSidecarName = (name: string): boolean =>
  /^(\._.*|\.DS_Store|(eh)?thumbs\.db|desktop\.ini)$/is.test(name);

/** rsync writes `name` as `.name.XXXXXX`, with one leading dot or two if `name` has its own. */
export function rsyncTargetsOf(name: string): string[] {
  const [, stem] = /^\.(.+)\.[a-z0-9]{6}$/is.exec(name) ?? [];
  return stem ? [stem, `.${stem}`] : [];
}

import type { PackageEntry } from "../../domain/index.ts";
import type { Accounts } from "../../formats/inventories/index.ts";
import type { Item, Reference } from "./model.ts";

export interface Difference {
  /** `privilege` lets the file do more than its caller may, and `exposure` lets anyone change it. */
  kind: "privilege" | "exposure" | "mode" | "owner";
  text: string;
}

const bit = { setuid: 0o4000, setgid: 0o2000, sticky: 0o1000, anyoneWrites: 0o002 };

export const octal = (mode: number): string => mode.toString(8).padStart(4, "0");

/** What a file may do beyond what `shipped` may. */
export function privilegesOf(item: Item, shipped: Pick<PackageEntry, "mode" | "capabilities"> = {}): string[] {
  if (item.kind !== "file" || !(item.capabilities ?? (item.mode ?? 0) & (bit.setuid | bit.setgid))) return [];
  const gained = (item.mode ?? 0) & ~(shipped.mode ?? 0);
  const had = shipped.capabilities?.split(",") ?? [];
  const capabilities = item.capabilities?.split(",").filter((name) => !had.includes(name)) ?? [];
  return [...(gained & bit.setuid ? ["setuid"] : []), ...(gained & bit.setgid ? ["setgid"] : []), ...capabilities];
}

export function differencesOf(item: Item, entry: PackageEntry, reference: Reference, accounts: Accounts): Difference[] {
  const { mode = 0, uid, gid } = item;
  const differences: Difference[] = [];
  const ecosystem = reference.installed?.ecosystem;
  // npm and pip give files their caller's owner and umask, so there a package can only be asked for privileges.
  const isExact = ecosystem !== "npm" && ecosystem !== "pypi";
  const privileges = privilegesOf(item, isExact ? entry : {});
  if (privileges.length > 0) differences.push({ kind: "privilege", text: `it has gained ${privileges.join(", ")}` });
  if (!isExact || entry.mode === undefined) return differences;
  const modes = `mode ${octal(mode)}, shipped as ${octal(entry.mode)}`;
  const isOpen = (bits: number): boolean =>
    (bits & bit.anyoneWrites) !== 0 && !(item.kind === "folder" && bits & bit.sticky);
  if (isOpen(mode) && !isOpen(entry.mode))
    differences.push({ kind: "exposure", text: `anyone may write to it (${modes})` });
  // Packages disagree on the folders that they share, and their scripts hand folders to their services.
  else if (mode !== entry.mode && item.kind !== "folder") differences.push({ kind: "mode", text: modes });
  const isOwner = (
    id: number | undefined,
    shipped: number | undefined,
    name: string | undefined,
    ids: Map<string, number>,
  ) =>
    id === undefined ||
    id === shipped ||
    (name === undefined ? shipped === undefined : id === (ids.get(name) ?? shipped ?? 0));
  const isSameOwner =
    isOwner(uid, entry.uid, entry.user, accounts.users) && isOwner(gid, entry.gid, entry.group, accounts.groups);
  if (!isSameOwner && (item.kind !== "folder" || /^\/(usr|etc|s?bin|lib\w*|boot)(\/|$)/.test(item.path))) {
    const text = `owner ${uid}:${gid}, shipped as ${entry.user ?? entry.uid}:${entry.group ?? entry.gid}`;
    differences.push({ kind: "owner", text });
  }
  return differences;
}

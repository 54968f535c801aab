import { isUtf8 } from "node:buffer";
import { compareText } from "../../../domain/index.ts";
import type { Entry, MountedShare, ShareDriver, ShareHost, SharePath } from "../vfs/types.ts";
import { limits } from "./limits.ts";
import { NfsError } from "./status.ts";

/** Names from the server's root: a share, then a path in it. */
export type TreePath = readonly string[];

export interface Place {
  address: string;
  path: TreePath;
  inShare: SharePath;
  driver: ShareDriver;
  mayWrite: boolean;
}

/** What is held open for one address is never used for another. */
export const keyOf = ({ address, path }: Pick<Place, "address" | "path">): string => `${address}/${path.join("/")}`;

export async function placeOf(host: ShareHost, address: string, path: TreePath): Promise<Place> {
  const [name, ...inShare] = path;
  if (name !== undefined) {
    const share = await host.mount({ protocol: "nfs", address }, name);
    const { driver, access } = share;
    return { address, path: [share.name, ...inShare], inShare, driver, mayWrite: access === "write" };
  }
  const shares = await host.sharesFor({ protocol: "nfs", address });
  if (shares.length === 0) throw new NfsError("ACCES", "no share is served to this address");
  return { address, path, inShare, driver: rootDriver(shares), mayWrite: false };
}

const started = new Date();

/** The folder whose entries are the shares. */
function rootDriver(shares: MountedShare[]): ShareDriver {
  const refuse = (): Promise<never> => Promise.reject(new NfsError("ACCES", "the root holds only shares"));
  const root: Entry = { name: "", isFolder: true, size: 0, created: started, modified: started, writable: false };
  return {
    stat: async () => root,
    async *list(_path, after) {
      for (const { name, driver } of shares.toSorted((one, other) => compareText(one.name, other.name))) {
        if (after !== undefined && compareText(name, after) <= 0) continue;
        // A share that is out of order must not hide the others. It reports its error when it is entered.
        yield { ...(await driver.stat([]).catch(() => root)), name };
      }
    },
    space: async () => ({ total: 0, free: 0 }),
    open: refuse,
    makeFolder: refuse,
    remove: refuse,
    rename: refuse,
    setModified: refuse,
  };
}

export function textOf(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw new NfsError("INVAL", "a name is not UTF-8");
  return bytes.toString();
}

export function childOf(folder: TreePath, name: string): TreePath {
  if (name === "" || name === "." || name === ".." || /[/\0]/.test(name))
    throw new NfsError("INVAL", "not a file name");
  const path = [...folder, name];
  if (Buffer.byteLength(path.join("/")) > limits.pathBytes) throw new NfsError("NAMETOOLONG", "the path is too long");
  return path;
}

/** Follows a name that may be "." or "..". The root is its own parent. */
export function step(folder: TreePath, name: string): TreePath {
  if (name === ".") return folder;
  return name === ".." ? folder.slice(0, -1) : childOf(folder, name);
}

/** The place under the driver's spelling of its last name, so that one file has one handle. */
export function spelledAs(place: Place, { name }: Entry): Place {
  if (place.inShare.at(-1)?.toLowerCase() !== name.toLowerCase()) return place;
  return { ...place, path: place.path.with(-1, name), inShare: place.inShare.with(-1, name) };
}

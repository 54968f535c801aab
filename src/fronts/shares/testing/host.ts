import { createHash } from "node:crypto";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import type { Log } from "../../../domain/index.ts";
import { localFolder } from "../drivers/local.ts";
import { readOnly } from "../vfs/read-only.ts";
import { type Access, type MountedShare, type ShareDriver, ShareError, type ShareHost } from "../vfs/types.ts";

export interface TestHostOptions {
  /** Each has a folder or a driver. Access is `write` unless given, and the same for every visitor. */
  shares: Record<string, { folder?: string; driver?: ShareDriver; access?: Access }>;
  /** Passwords by name. */
  users?: Record<string, string>;
  stateFolder?: string;
  log?: Log;
}

/** A host with no repository behind it, for testing a protocol alone. */
export function testHost({ shares, users = {}, stateFolder = scratchFolder(), log }: TestHostOptions): ShareHost {
  const mounted = Object.entries(shares).flatMap(([name, share]): MountedShare[] => {
    const { access = "write", driver = localFolder(share.folder as string) } = share;
    return access === "none"
      ? []
      : [{ name, comment: "", access, driver: access === "read" ? readOnly(driver) : driver }];
  });
  const same = (left: string, right: string) => left.toLowerCase() === right.toLowerCase();
  async function logIn(given: string, accepts: (password: string) => boolean) {
    const [name, password] = Object.entries(users).find(([known]) => same(known, given)) ?? [];
    if (name && accepts(password as string)) return { name, role: "submit" as const };
    throw new ShareError("DENIED", "the name or the password is wrong");
  }
  return {
    sharesFor: async () => mounted,
    async mount(_visitor, name) {
      const share = mounted.find((each) => same(each.name, name));
      if (share) return share;
      throw new ShareError(Object.keys(shares).some((known) => same(known, name)) ? "DENIED" : "NOT_FOUND", name);
    },
    withPassword: (name, given) => logIn(name, (password) => password === given),
    withNtHash: (name, _address, proves) =>
      logIn(name, (password) => proves(createHash("md4").update(password, "utf16le").digest())),
    secret: Buffer.alloc(32, 7),
    stateFolder,
    log: log ?? (() => undefined),
  };
}

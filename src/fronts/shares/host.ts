import { createHmac } from "node:crypto";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { hasCode, KnownGoodError, messageOf, quoted } from "../../domain/index.ts";
import type { Facade } from "../../repository/facade/index.ts";
import { isShareName } from "./config.ts";
import { type AccessRule, accessByRules, ceilingOf, lesser } from "./rules.ts";
import { folded } from "./vfs/paths.ts";
import { readOnly } from "./vfs/read-only.ts";
import {
  type Access,
  type MountedShare,
  type ShareDriver,
  ShareError,
  type ShareHost,
  type Visitor,
} from "./vfs/types.ts";

export type ShareUser = NonNullable<Visitor["user"]>;

export interface ShareDefinition {
  name: string;
  comment?: string;
  /** A function is asked at each mount, which FTP and NFS do with every request. */
  driver: ShareDriver | ((visitor: Visitor) => ShareDriver | Promise<ShareDriver>);
  /** Where no rule applies. Default: `read`. */
  access?: Access;
  /** With none, the global rules count. */
  rules?: readonly AccessRule[];
  /** It holds the visitor's own files: it needs a login, and the `read` role is enough to write. */
  isHome?: boolean;
  isPersonal?: MountedShare["isPersonal"];
}

/** Logs in users that the catalog does not have. Undefined refuses the login or leaves it to the next authenticator. */
export interface Authenticator {
  withPassword?(name: string, password: string, address: string): Promise<ShareUser | undefined>;
  /** `proves` says whether the client's NTLM response fits an NT hash. */
  withNtHash?(name: string, address: string, proves: (ntHash: Buffer) => boolean): Promise<ShareUser | undefined>;
}

export interface HostOptions {
  shares: readonly ShareDefinition[];
  rules: readonly AccessRule[];
  authenticators: readonly Authenticator[];
  anonymousFtp: Access;
}

export async function createHost(facade: Facade, options: HostOptions): Promise<ShareHost> {
  const { config, log } = facade;
  const shares = byName(options.shares);
  const stateFolder = join(config.data, "shares");
  await mkdir(stateFolder, { recursive: true });

  function accessTo(share: ShareDefinition, visitor: Visitor): Access {
    const rules = share.rules?.length ? share.rules : options.rules;
    let ceiling = ceilingOf(visitor, options.anonymousFtp);
    if (share.isHome) ceiling = visitor.user && ceiling !== "none" ? "write" : "none";
    if (config.readonly) ceiling = lesser(ceiling, "read");
    return lesser(ceiling, accessByRules(rules, share.access ?? "read", visitor, share.name));
  }

  async function mount(visitor: Visitor, name: string): Promise<MountedShare> {
    const share = shares.get(folded(name));
    if (!share) throw new ShareError("NOT_FOUND", `there is no share ${quoted(name)}`);
    const access = accessTo(share, visitor);
    if (access === "none") throw new ShareError("DENIED", `you have no access to the share ${quoted(name)}`);
    const driver = typeof share.driver === "function" ? await share.driver(visitor) : share.driver;
    return {
      name: share.name,
      comment: share.comment ?? "",
      access,
      driver: access === "read" ? readOnly(driver) : driver,
      isPersonal: share.isHome ? () => true : share.isPersonal,
    };
  }

  async function logIn(
    name: string,
    address: string,
    byCatalog: (users: Awaited<ReturnType<Facade["users"]>>) => Promise<ShareUser>,
    byOther: (authenticator: Authenticator) => Promise<ShareUser | undefined> | undefined,
  ): Promise<ShareUser> {
    async function askOthers(): Promise<ShareUser | undefined> {
      for (const authenticator of options.authenticators) {
        const user = await byOther(authenticator);
        if (user) return user;
      }
      return undefined;
    }
    try {
      const users = await facade.users();
      const isOutsider = options.authenticators.length > 0 && !(await users.named(name));
      const user = await (isOutsider ? users.throttled(name, address, askOthers) : byCatalog(users));
      return { name: user.name, role: user.role };
    } catch (cause) {
      log("warn", "a login to the shares failed", { address, cause: messageOf(cause) });
      if (hasCode(cause, "UNAUTHENTICATED", "RATE_LIMITED")) throw new ShareError("DENIED", cause.message, { cause });
      throw new ShareError("IO", "logins cannot be checked now", { cause });
    }
  }

  return {
    mount,
    sharesFor: (visitor) =>
      Promise.all(
        [...shares.values()]
          .filter((share) => accessTo(share, visitor) !== "none")
          .map(({ name }) => mount(visitor, name)),
      ),
    withPassword: (name, password, address) =>
      logIn(
        name,
        address,
        (users) => users.withPassword(name, password, address),
        (other) => other.withPassword?.(name, password, address),
      ),
    withNtHash: (name, address, proves) =>
      logIn(
        name,
        address,
        (users) => users.withNtHash(name, address, proves),
        (other) => other.withNtHash?.(name, address, proves),
      ),
    // Derived, so that nothing signed for a share is valid as an upload URL or a session.
    secret: createHmac("sha256", await facade.sessions.signingKey())
      .update("shares")
      .digest(),
    stateFolder,
    log,
  };
}

function byName(shares: readonly ShareDefinition[]): Map<string, ShareDefinition> {
  const found = new Map<string, ShareDefinition>();
  for (const share of shares) {
    if (!isShareName(share.name) || found.has(folded(share.name))) {
      const expected = "a name of its own, whatever the case, of up to 80 letters, digits and _ . -";
      throw new KnownGoodError("BAD_CONFIG", `the share ${quoted(share.name)} expects ${expected}`);
    }
    found.set(folded(share.name), share);
  }
  return found;
}

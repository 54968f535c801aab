import { mkdir, realpath, stat } from "node:fs/promises";
import { join } from "node:path";
import { KnownGoodError, nameKey, quoted, systemError } from "../../domain/index.ts";
import type { Facade } from "../../repository/facade/index.ts";
import type { ShareConfig } from "./config.ts";
import { localFolder } from "./drivers/local.ts";
import type { ShareDefinition } from "./host.ts";
import { Inboxes } from "./inbox/index.ts";
import { withQuota } from "./policies/quota.ts";
import { withRetention } from "./policies/retention.ts";
import { withTrash } from "./policies/trash.ts";
import { isInInbox, MemberTables, matchingFiles, wholeRepository } from "./repository/index.ts";
import { diskError } from "./vfs/errors.ts";
import { checkPath } from "./vfs/paths.ts";
import { subtree } from "./vfs/subtree.ts";
import type { ShareDriver, SharePath } from "./vfs/types.ts";

/** Makes the config's shares. What they hold open goes on the stack. */
export async function defineShares(
  facade: Facade,
  shares: ShareConfig[],
  stack: AsyncDisposableStack,
): Promise<ShareDefinition[]> {
  const tables = stack.use(new MemberTables(facade));

  async function driverOf(share: ShareConfig): Promise<ShareDefinition["driver"]> {
    if (share.folder) return governed(await servableFolder(facade, share.folder, `shares.${share.name}.folder`), share);
    if (share.homes) return homesIn(await servableFolder(facade, share.homes, `shares.${share.name}.homes`), share);
    const view = { facade, allowBad: share.allowBad ?? false };
    if (share.match) return matchingFiles(view, share.match);
    const inboxes = stack.use(new Inboxes(facade, share.name, quotaBytesOf(share)));
    if (!facade.config.readonly) await inboxes.recover();
    const folder = subtreeOf(share);
    return (visitor) => {
      const whole = wholeRepository(view, tables, inboxes.of(visitor));
      return folder.length > 0 ? subtree(whole, folder) : whole;
    };
  }

  const definitions: ShareDefinition[] = [];
  for (const share of shares) {
    const { name, comment, access, rules } = share;
    const hasInbox = !(share.folder ?? share.homes ?? share.match);
    const isPersonal = (path: SharePath): boolean => hasInbox && isInInbox([...subtreeOf(share), ...path]);
    definitions.push({
      name,
      comment,
      access,
      rules,
      isHome: Boolean(share.homes),
      isPersonal,
      driver: await driverOf(share),
    });
  }
  return definitions;
}

const subtreeOf = (share: ShareConfig): SharePath => share.subtree?.split("/").filter(Boolean) ?? [];
const quotaBytesOf = ({ quotaMb }: ShareConfig): number | undefined => quotaMb && quotaMb * 2 ** 20;

function governed(folder: string, share: ShareConfig): ShareDriver {
  const quota = quotaBytesOf(share);
  let driver = localFolder(folder);
  if (quota) driver = withQuota(driver, quota);
  if (share.trash) driver = withTrash(driver);
  return share.retentionDays ? withRetention(driver, share.retentionDays * 86_400_000) : driver;
}

function homesIn(folder: string, share: ShareConfig): ShareDefinition["driver"] {
  const homes = new Map<string, ShareDriver>();
  return async ({ user }) => {
    const name = nameKey(user?.name ?? "");
    checkPath([name]);
    await mkdir(join(folder, name), { recursive: true, mode: 0o700 }).catch((error) => {
      throw diskError(error, []);
    });
    const home = homes.get(name) ?? governed(join(folder, name), share);
    homes.set(name, home);
    return home;
  };
}

/** A share must not be a way round the roles, to the catalog, the store or a key. */
async function servableFolder({ own, config }: Facade, folder: string, key: string): Promise<string> {
  const real = await realpath(folder).catch((error) => {
    throw systemError(error, "BAD_CONFIG", `${key} expects a folder, and cannot use ${quoted(folder)}`);
  });
  const refuse = (reason: string) => new KnownGoodError("BAD_CONFIG", `${key} expects a folder${reason}`);
  if (!(await stat(real)).isDirectory()) throw refuse(`, and ${quoted(folder)} is none`);
  const holds = (outer: string, inner: string): boolean => join(inner, "/").startsWith(join(outer, "/"));
  for (const place of [...own, config.secretFile, config.tlsKey, config.shares].filter((each) => each !== undefined)) {
    const kept = await realpath(place).catch(() => place);
    if (holds(real, kept) || holds(kept, real)) throw refuse(` apart from knowngood's own ${quoted(place)}`);
  }
  return real;
}

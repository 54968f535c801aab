import { existsSync } from "node:fs";
import { chmod, copyFile, mkdir, rename, rm } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { type Config, placesOf, settings } from "../../config/index.ts";
import { KnownGoodError, lazily, systemError } from "../../domain/index.ts";
import type { Input, PackageOptions } from "../../features/ingest/index.ts";
import * as upkeep from "../../features/upkeep/index.ts";
import type { Services } from "../../repository/index.ts";
import { syncPath } from "../../runtime/files/sync.ts";
import { catalogOn } from "../../storage/catalog/index.ts";
import { openFileDatabase } from "../../storage/catalog/libsql/file-database.ts";
import { copyCatalog, isEmptyCatalog, startNewHistory } from "../../storage/catalog/upkeep/copy.ts";
import { isLocal, type Layout } from "../../storage/store/index.ts";
import { openDatabase, openUnchanged } from "./database.ts";
import type { Extensions } from "./extensions.ts";
import { siteOf, wantedLayout } from "./stores.ts";

export interface RelayoutOptions
  extends Partial<Layout>,
    Pick<PackageOptions, "package" | "verdict" | "tags">,
    upkeep.Watched {
  /** Copy to this store, and leave the present one as it is. */
  to?: string;
  /** Take over a store that has no layout record, and catalogue what it holds as one package. */
  adopt?: boolean;
}

export type Maintenance = ReturnType<typeof maintenanceOn>;

function checkedSetting<Key extends "store" | "catalog" | "storeKey" | "storeCase" | "storeScheme">(
  key: Key,
  name: string,
  value: unknown,
) {
  const parsed = value === undefined ? undefined : settings[key].kind.parse(value, process.cwd());
  if (value !== undefined && parsed === undefined)
    throw new KnownGoodError("BAD_REQUEST", `${name} expects ${settings[key].kind.expects}`);
  return parsed as Config[Key];
}

export function maintenanceOn(
  services: Services,
  context: upkeep.Upkeep,
  { by, extensions }: { by: string; extensions: Extensions },
) {
  const { config } = services;
  return {
    verify: (options?: upkeep.VerifyOptions): Promise<upkeep.VerifyResult> => upkeep.verify(context, options),

    async gc(options: Partial<upkeep.GcOptions> = {}): Promise<upkeep.GcResult> {
      if (!options.dryRun) services.assertWritable();
      const { retentionDays = config.gc.retentionDays, logHours = config.gc.logHours } = options;
      return upkeep.collectGarbage(context, { ...options, retentionDays, logHours });
    },

    backup: (folder: string, watched?: upkeep.Watched): Promise<upkeep.BackupResult> =>
      upkeep.backUp(context, resolve(folder), { ...watched, readonly: config.readonly }),

    async relayout(options: RelayoutOptions = {}): Promise<upkeep.RelayoutResult> {
      services.assertWritable();
      const wanted = {
        key: checkedSetting("storeKey", "the key", options.key),
        case: checkedSetting("storeCase", "the case", options.case),
        scheme: checkedSetting("storeScheme", "the scheme", options.scheme),
      };
      const to = checkedSetting("store", "the store to copy to", options.to);
      if (to !== undefined) {
        const target = siteOf({ ...config, store: to, storeFallbacks: [] }, extensions);
        return upkeep.relayoutTo(context, target, wanted, options).finally(() => target.driver.dispose?.());
      }
      if (!options.adopt) {
        const result = await upkeep.relayoutInPlace(context, wanted, options);
        await upkeep.removeEmptyFolders(context, options);
        return result;
      }
      const { package: name = "grid:store", verdict, tags, signal } = options;
      const catalogue: Parameters<typeof upkeep.adopt>[2] = async (files) => {
        async function* inputs(): AsyncGenerator<Input> {
          for await (const { path, content } of files)
            yield { path, relative: path, name: "", stored: content, size: content.size };
        }
        const onFailure = (_: string, { code, message }: { code: KnownGoodError["code"]; message: string }): never => {
          throw new KnownGoodError(code, message);
        };
        const run = {
          package: name,
          verdict,
          defaultVerdict: "known" as const,
          tags,
          unpack: false,
          signal,
          by,
          curated: true,
          label: "",
          isFolder: true,
          onFailure,
        };
        await (await services.destination()).build(inputs(), run);
      };
      return upkeep.adopt(context, wanted, catalogue, options);
    },

    /** Copies the catalog into an empty one on any back end. */
    async copyCatalog(
      to: string,
      { signal, token }: { signal?: AbortSignal; token?: string } = {},
    ): Promise<{ rows: number }> {
      const there = {
        ...config,
        catalog: checkedSetting("catalog", "the catalog to copy to", to),
        catalogToken: token ?? config.catalogToken,
        replica: false,
        readonly: false,
      };
      const target = await openDatabase(there, { use: "fill" }, extensions, services.log);
      return copyCatalog(context.database.primary ?? context.database, target, signal).finally(() => target.close());
    },
  };
}

/** Fills an empty repository from a backup: the content first, then the catalog, so that a cut-off run can be repeated. */
export async function restoreInto(
  config: Config,
  backup: string,
  watched: upkeep.Watched,
  extensions: Extensions = {},
): Promise<upkeep.BackupResult> {
  const folder = resolve(backup);
  const places = placesOf(config);
  if (config.readonly) throw new KnownGoodError("READ_ONLY", "this repository is open read-only");
  await using stack = new AsyncDisposableStack();
  const closing = <Closable extends { close(): Promise<void> }>(closable: Closable): Closable =>
    stack.adopt(closable, () => closable.close());
  const path = upkeep.catalogInBackup(folder);
  const source = closing(await openUnchanged(path, { create: false, offThread: false }));
  const isNewFile = isLocal(places.catalog) && !existsSync(places.catalog);
  const target = isNewFile
    ? undefined
    : closing(await openDatabase({ ...config, replica: false }, { use: "fill" }, extensions, () => undefined));
  if (target && !(await isEmptyCatalog(target)))
    throw new KnownGoodError("CONFLICT", "this repository is not empty; restore into a new data folder");

  const catalog = catalogOn(source);
  const site = siteOf(config, extensions);
  stack.defer(async () => site.driver.dispose?.());
  const from = lazily(() =>
    upkeep.storeInBackup(folder, { site, scratchFolder: places.scratch }).open({}, { create: false }),
  );
  const into = lazily(() => site.open(wantedLayout(config), { create: true }));
  await mkdir(dirname(isNewFile ? places.catalog : places.scratch), { recursive: true, mode: 0o750 });
  const result = await upkeep.copyStored(catalog, from, into, watched);
  if (target) await copyCatalog(source, target, watched.signal);
  else {
    const staged = `${places.catalog}.restoring`;
    try {
      for (const stale of [staged, `${staged}-journal`, `${places.catalog}-wal`, `${places.catalog}-shm`])
        await rm(stale, { force: true });
      await copyFile(path, staged);
      await chmod(staged, 0o640);
      const copy = await openFileDatabase(staged, { create: false, offThread: false });
      await copy.write(startNewHistory).finally(() => copy.close());
      await syncPath(staged);
      await rename(staged, places.catalog);
      await syncPath(dirname(staged));
    } catch (error) {
      throw systemError(error, "CATALOG_UNAVAILABLE", `cannot write ${places.catalog}`);
    }
  }
  // Opening a new file once also gives it its write-ahead log.
  const restored = target ?? closing(await openFileDatabase(places.catalog, { create: true, offThread: false }));
  if (await into.made()) await site.claim(await upkeep.markOf(catalogOn(restored)));
  return result;
}

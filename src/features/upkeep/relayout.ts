import { rmdir } from "node:fs/promises";
import { join } from "node:path";
import { inBatches, KnownGoodError, mapAhead, throwIfInterrupted } from "../../domain/index.ts";
import { fingerprintOf } from "../../runtime/hashing/index.ts";
import type { Hold } from "../../storage/catalog/index.ts";
import {
  digestAt,
  isLocal,
  type Layout,
  pathOf,
  type StoreRecord,
  type StoreSite,
  sameLayout,
  withSettings,
} from "../../storage/store/index.ts";
import { eachFile, markOf, sharedOwnership, type Upkeep, type Watched } from "./context.ts";
import { type Copied, copyOne, copyStored, nothingCopied } from "./copy-content.ts";

export interface RelayoutResult extends Copied {
  layout: Layout;
}

/**
 * Moves the content to another layout in the same store. The record names both until all is moved, so readers find each
 * content under one or the other, and a run that was cut off is finished by the next.
 */
export async function relayoutInPlace(
  upkeep: Upkeep,
  wanted: Partial<Layout>,
  watched: Watched,
): Promise<RelayoutResult> {
  const { catalog, site } = upkeep;
  const { record } = await site.address();
  const layout = withSettings(record.layout, wanted);
  const previous = [record.layout, ...record.previous].filter((old) => !sameLayout(old, layout));
  const copied = nothingCopied();
  if (previous.length === 0) return { ...copied, layout };
  await refuseUnsafeMove(upkeep, record, layout, watched);
  const moving = { layout, previous };
  async function expectRecord(expected: StoreRecord): Promise<void> {
    if (JSON.stringify(await site.record()) !== JSON.stringify(expected))
      throw new KnownGoodError("CONFLICT", "another relayout has begun");
  }
  // Writers read the record when they take their hold, so it changes only while they are out.
  async function changeRecord(from: StoreRecord, to: StoreRecord): Promise<void> {
    await using _ = await catalog.hold("removal", watched);
    await expectRecord(from);
    await site.writeRecord(to);
  }
  await changeRecord(record, moving);
  {
    await using hold = await catalog.hold("content", watched);
    await expectRecord(moving);
    await moveAll(upkeep, moving, hold, copied, watched);
  }
  if (copied.failed === 0) await changeRecord(moving, { layout, previous: [] });
  return { ...copied, layout };
}

async function refuseUnsafeMove(
  upkeep: Upkeep,
  record: StoreRecord,
  layout: Layout,
  { signal }: Watched,
): Promise<void> {
  const { catalog, site } = upkeep;
  // Another catalog's writers know nothing of this one's holds.
  const obstacle = record.adopting ? "its adoption has not finished" : await sharedOwnership(upkeep);
  if (obstacle) throw new KnownGoodError("CONFLICT", `the store cannot be moved in place, because ${obstacle}`);
  if (record.layout.case !== layout.case && (await site.ignoresCase())) {
    const message = `${site.name} does not tell upper from lower case, so it cannot change case in place; copy it with --to`;
    throw new KnownGoodError("BAD_REQUEST", message);
  }
  if (layout.key === "sha256" || layout.key === record.layout.key) return;
  for await (const files of inBatches(eachFile(catalog.storedFiles, signal), 1000)) {
    const keys = files.map((file) => file[layout.key]);
    const shared = keys[(await catalog.storedContents(keys)).indexOf(undefined)];
    if (shared && (await catalog.areStored([shared]))[0])
      throw new KnownGoodError(
        "KEY_COLLISION",
        `two stored contents share the ${layout.key} ${shared}; nothing was moved`,
      );
  }
}

async function moveAll(
  { catalog, site }: Upkeep,
  { layout, previous }: StoreRecord,
  hold: Hold,
  copied: Copied,
  watched: Watched,
): Promise<void> {
  const store = await site.open({}, { create: false });
  /** Whether a sound copy is in the new place already, as when a damaged file has been added again. */
  async function hasArrived(digest: string): Promise<boolean> {
    const [content] = await catalog.storedContents([digest]);
    const path = content && pathOf(layout, content[layout.key]);
    if (!path || !(await site.driver.hasItem(path, {}))) return false;
    if ((await fingerprintOf(site.hashing, await site.read(path))).sha256 !== content.sha256) return false;
    await store.relyOn(content);
    return true;
  }
  for await (const paths of inBatches(site.paths(), 256)) {
    const moving = mapAhead(paths, 7, async (path) => {
      throwIfInterrupted(watched.signal);
      const old = digestAt(layout, path) ? undefined : previous.find((one) => digestAt(one, path));
      if (!old) return [];
      const digest = digestAt(old, path) as string;
      const source = { path, expected: { [old.key]: digest }, read: () => site.read(path) };
      return (await copyOne(store, { ...source, isExcused: () => hasArrived(digest) }, copied, watched)) ? [path] : [];
    });
    const moved = (await Array.fromAsync(moving)).flat();
    if (moved.length === 0) continue;
    await store.flush();
    await hold.assertHeld();
    for (const path of moved) await site.driver.removeItem?.(path, {});
  }
  if (copied.failed > 0) return;
  // The listing misses what lies under another case or behind a link. Dropping the old layout would lose that.
  const checking = mapAhead(eachFile(catalog.storedFiles, watched.signal), 7, async (file) => {
    if (!(await site.driver.hasItem(pathOf(layout, file[layout.key]), {})) && (await store.has(file)))
      await copyOne(store, { path: file.sha256, expected: file, read: () => store.get(file) }, copied, watched);
  });
  for await (const _ of checking);
  await store.flush();
}

/** Removes the folders that a relayout has emptied, where the store is local. Writers are kept out meanwhile. */
export async function removeEmptyFolders({ catalog, site }: Upkeep, watched: Watched): Promise<void> {
  if (!isLocal(site.place.locations[0])) return;
  async function* empty(folder: string): AsyncGenerator<string, boolean> {
    let isEmpty = true;
    for (const { name, isFolder } of await Array.fromAsync(site.driver.list(folder))) {
      isEmpty = isFolder && /^[0-9a-f]+$/i.test(name) && (yield* empty(join(folder, name))) && isEmpty;
    }
    if (isEmpty && folder) yield folder;
    return isEmpty;
  }
  for await (const folders of inBatches(empty(""), 20_000)) {
    await using _ = await catalog.hold("removal", watched);
    // One that has been written to since is not empty, and stays.
    for (const folder of folders) await Promise.allSettled([rmdir(join(site.name, folder))]);
  }
}

/** Copies the content to another store and leaves the old one as it is. A second run copies only what is new. */
export async function relayoutTo(
  { catalog, site }: Upkeep,
  target: StoreSite,
  wanted: Partial<Layout>,
  watched: Watched,
): Promise<RelayoutResult> {
  await using _ = await catalog.hold("content", watched);
  const from = await site.open({}, { create: false });
  const into = await target.open((await target.record()) ? wanted : withSettings(from.layout, wanted), {
    create: true,
  });
  await target.claim(await markOf(catalog));
  return {
    ...(await copyStored(
      catalog,
      async () => from,
      async () => into,
      watched,
    )),
    layout: into.layout,
  };
}

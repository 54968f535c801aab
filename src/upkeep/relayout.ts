import { rmdir } from "node:fs/promises";
import { join } from "node:path";
import {
  type ByteStream,
  type Fingerprint,
  inBatches,
  KnownGoodError,
  mapAhead,
  throwIfInterrupted,
} from "../domain/index.ts";
import { fingerprintOf } from "../hashing/index.ts";
import {
  digestAt,
  isLocal,
  type Layout,
  layoutOfPath,
  pathOf,
  type StoreSite,
  sameLayout,
  withSettings,
} from "../store/index.ts";
import { copyStored } from "./backup.ts";
import type { Upkeep, Watched } from "./context.ts";
import { type Copied, copyOne, nothingCopied } from "./copy-content.ts";

export interface RelayoutResult extends Copied {
  layout: Layout;
}

const read = async ({ driver }: StoreSite, path: string): Promise<ByteStream> =>
  ((await driver.getItemRaw?.(path, {})) as ByteStream | null) ?? [];

/**
 * Moves the content to another layout in the same store. The record names both until all is moved, so readers find each
 * content under one or the other, and a run that was cut off is finished by the next.
 */
export async function relayoutInPlace(
  { catalog, site }: Upkeep,
  wanted: Partial<Layout>,
  watched: Watched,
): Promise<RelayoutResult> {
  const { record } = await site.address();
  const layout = withSettings(record.layout, wanted);
  const previous = [record.layout, ...record.previous].filter((old) => !sameLayout(old, layout));
  const copied = nothingCopied();
  if (previous.length === 0) return { ...copied, layout };
  const ignoresCase = await site.ignoresCase();
  if (ignoresCase && previous.some((old) => old.key === layout.key && old.case !== layout.case)) {
    throw new KnownGoodError(
      "BAD_REQUEST",
      `${site.name} does not tell upper from lower case, so it cannot change case in place; copy it with --to`,
    );
  }
  {
    // Writers read the record when they take their hold, so none goes on with the old one.
    await using _ = await catalog.hold("removal", watched);
    await site.writeRecord({ ...record, layout, previous });
  }
  await using hold = await catalog.hold("content", watched);
  const store = await site.open({}, { create: false });
  for await (const paths of inBatches(site.paths(), 256)) {
    const moving = mapAhead(paths, 7, async (path) => {
      throwIfInterrupted(watched.signal);
      const old = digestAt(layout, path) ? undefined : previous.find((one) => digestAt(one, path));
      if (!old) return [];
      const content = await copyOne(
        store,
        { path, expected: { [old.key]: digestAt(old, path) }, read: () => read(site, path) },
        copied,
        watched,
      );
      const isSameFile =
        content && ignoresCase && pathOf(layout, content[layout.key]).toLowerCase() === path.toLowerCase();
      return content && !isSameFile ? [path] : [];
    });
    const moved = (await Array.fromAsync(moving)).flat();
    if (moved.length === 0) continue;
    await store.flush();
    await hold.assertHeld();
    // Another relayout may have turned back to the very paths that are about to go.
    if (!sameLayout((await site.address()).record.layout, layout))
      throw new KnownGoodError("CONFLICT", "another relayout has begun");
    for (const path of moved) await site.driver.removeItem?.(path, {});
  }
  if (copied.failed === 0) await site.writeRecord({ ...record, layout, previous: [] });
  return { ...copied, layout };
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
  await target.claim(await catalog.secretNamed("catalog"));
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

export type Adopted = { path: string; content: Fingerprint };

/**
 * Takes over a store that has no record, as GRID leaves one: finds its layout from its paths, and hands each file to
 * `catalogue` once it is seen to have the digest that its path says.
 */
export async function adopt(
  { site }: Upkeep,
  wanted: Partial<Layout>,
  catalogue: (files: AsyncIterable<Adopted>) => Promise<void>,
  watched: Watched,
): Promise<RelayoutResult> {
  const record = await site.record();
  if (record && !record.adopting)
    throw new KnownGoodError("CONFLICT", `${site.name} has a layout record already, so there is nothing to adopt`);
  let found = record?.layout;
  for await (const path of found ? [] : site.paths()) {
    found = layoutOfPath(path);
    if (found) break;
  }
  if (!found) throw new KnownGoodError("LAYOUT_MISMATCH", `no path in ${site.name} is a hash cut into folders`);
  const layout = withSettings(found, wanted);
  if (!sameLayout(layout, found))
    throw new KnownGoodError(
      "LAYOUT_MISMATCH",
      `the paths in ${site.name} have the layout ${JSON.stringify(found)}; adopt it first, then change it`,
    );
  await site.writeRecord({ layout, previous: [], adopting: true });
  const copied = nothingCopied();
  async function* sound(): AsyncGenerator<Adopted> {
    for await (const path of site.paths()) {
      throwIfInterrupted(watched.signal);
      const content = digestAt(layout, path) && (await fingerprintOf(site.hashing, await read(site, path)));
      if (content && content[layout.key] === digestAt(layout, path)) {
        Object.assign(copied, { files: copied.files + 1, bytes: copied.bytes + content.size });
        watched.onProgress?.(copied);
        yield { path, content };
      } else if (copied.failed++ < 1000) {
        const message = content
          ? `${path} does not have the ${layout.key} that its path says`
          : `${path} does not fit the store's layout`;
        copied.failures.push({ path, error: { code: "CORRUPT_CONTENT", message } });
      }
    }
  }
  await catalogue(sound());
  // Until then the collector keeps away, for it would take a file that is not catalogued for an orphan.
  if (copied.failed === 0) await site.writeRecord({ layout, previous: [] });
  return { ...copied, layout };
}

import { type Fingerprint, KnownGoodError, throwIfInterrupted } from "../../domain/index.ts";
import { fingerprintOf } from "../../runtime/hashing/index.ts";
import { digestAt, type Layout, layoutOfPath, sameLayout, withSettings } from "../../storage/store/index.ts";
import type { Upkeep, Watched } from "./context.ts";
import { noteFailure, nothingCopied } from "./copy-content.ts";
import type { RelayoutResult } from "./relayout.ts";

export type Adopted = { path: string; content: Fingerprint };

/**
 * Takes over a store that has no record, as GRID leaves one: finds its layout from its paths, and hands each file to
 * `catalogue` once it is seen to have the digest that its path says.
 */
export async function adopt(
  { catalog, site }: Upkeep,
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
  if (!record) await site.writeRecord({ layout, previous: [], adopting: true });
  const copied = nothingCopied();
  async function* sound(): AsyncGenerator<Adopted> {
    for await (const path of site.paths()) {
      throwIfInterrupted(watched.signal);
      const content = digestAt(layout, path) && (await fingerprintOf(site.hashing, await site.read(path)));
      if (content && content[layout.key] === digestAt(layout, path)) {
        Object.assign(copied, { files: copied.files + 1, bytes: copied.bytes + content.size });
        watched.onProgress?.(copied);
        yield { path, content };
      } else {
        const message = content
          ? `${path} does not have the ${layout.key} that its path says`
          : `${path} does not fit the store's layout`;
        noteFailure(copied, path, { code: "CORRUPT_CONTENT", message });
      }
    }
  }
  await catalogue(sound());
  // Until then the collector keeps away, for it would take a file that is not catalogued for an orphan.
  if (copied.failed === 0) {
    await using _ = await catalog.hold("removal", watched);
    await site.writeRecord({ ...(await site.address()).record, adopting: undefined });
  }
  return { ...copied, layout };
}

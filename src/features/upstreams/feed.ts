import { counted, KnownGoodError, quoted, shellWord } from "../../domain/index.ts";
import { isProblem, openHashList } from "../../formats/hashlists/index.ts";
import {
  asKnown,
  asStored,
  createDownloader,
  downloadSignature,
  type Memory,
  withoutSecrets,
} from "../../network/download/index.ts";
import { makeScratchFolder, scratchFile } from "../../runtime/scratch/index.ts";
import { signerOfFile } from "../ingest/index.ts";
import { type ImportOptions, type ImportResult, listOptionsOf } from "../sets/index.ts";
import { withSecrets } from "./place.ts";
import type { Intake, RefreshOptions, Upstream } from "./types.ts";

/** Makes the list the upstream's set. It gives nothing if the list has not changed. */
export async function takeList(
  upstream: Upstream,
  intake: Intake,
  { signal, dryRun, force, memory }: RefreshOptions & { memory: Memory },
): Promise<ImportResult | undefined> {
  const { name = upstream.name, tags, verdict, column, format, skipInvalid, keyring } = upstream.options;
  const { scratchFolder } = intake.downloads;
  const url = withSecrets(upstream.place);
  const downloader = createDownloader(intake.downloads);
  const before = await intake.sets.show(name);
  await makeScratchFolder(scratchFolder);
  await using file = await scratchFile(scratchFolder);
  const known = before && asKnown(memory);
  const result = await downloader.download({ url }, file.path, { signal, known });
  if (!result.changed) return undefined;
  Object.assign(memory, asStored(result));
  if (keyring !== undefined) {
    const beside = () => downloadSignature(downloader, url, { scratchFolder, signal });
    await signerOfFile({ path: file.path, shown: withoutSecrets(url) }, Uint8Array.fromBase64(keyring), "any", beside);
  }
  const options = { name, tags, verdict, column, format, skipInvalid, signal, dryRun, allowEmpty: force };
  if (before && !force) {
    const least = Math.ceil(before.memberCount / 2);
    const rows = await countRows(file.path, least, options, scratchFolder);
    if (rows < least) {
      const cause = `the list has ${counted(rows, "row")}, and the set ${quoted(name)} has ${counted(before.memberCount, "row")}`;
      const remedy = `knowngood upstreams refresh ${shellWord(upstream.name)} --force`;
      throw new KnownGoodError("CONFLICT", `${cause}, so the set was kept; if the list is right, run: ${remedy}`);
    }
  }
  return await intake.import(Bun.file(file.path).stream(), options);
}

/** It counts no further than `enough`. A delta replaces nothing, so it always has enough. */
async function countRows(path: string, enough: number, options: ImportOptions, scratchFolder: string): Promise<number> {
  await using list = await openHashList(path, listOptionsOf({ ...options, allowEmpty: true }, scratchFolder));
  if (list.delta) return enough;
  let rows = 0;
  for await (const batch of list) {
    rows += batch.filter((item) => !isProblem(item)).length;
    if (rows >= enough) break;
  }
  return rows;
}

import { type Fingerprint, hasCode, type Metadata, toFailure } from "../../domain/index.ts";
import { signableTypes } from "../../domain/program-types.ts";
import { authentihashOf, readRoots, type Signature, signatureOf } from "../../formats/signatures/index.ts";
import { type Differences, differencesOf, Tlsh } from "../../formats/similarity/index.ts";
import { openFile, Source } from "../../formats/unpack/bytes/source.ts";
import { detailsOf } from "../../formats/unpack/details.ts";
import { sniffSource } from "../../formats/unpack/sniff.ts";
import { type Engine, hashingWith } from "../../runtime/hashing/index.ts";
import { spool } from "../../runtime/scratch/index.ts";
import { answerCalls } from "../../runtime/threads/index.ts";
import type { Likeness, Unindexed } from "../../storage/catalog/index.ts";
import { type ContentStore, reopenStore, type StoreAddress } from "../../storage/store/index.ts";
import {
  isOnShare,
  type Location,
  Meter,
  type Outcome,
  type ReadableFile,
  shares,
  sourceOf,
  withFile,
} from "../scan/index.ts";

export interface Settings {
  hashEngine: Engine;
  scratchFolder: string;
}

/** What a file's own bytes say. */
export interface FileFacts extends Fingerprint {
  mediaType: string;
  metadata: Metadata;
  signature: Signature;
  authentihash?: string;
  tlsh?: string;
}

const largestInMemory = 8 * 2 ** 20;

/** Signatures are read in any order, so a shared file is read in a copy. */
async function withLocal<Result>(
  file: Location,
  scratchFolder: string,
  use: (file: ReadableFile) => Promise<Result>,
): Promise<Result> {
  if (!isOnShare(file.location)) return withFile(file, new Meter(), use);
  return (await shares()).withSharedFile(file, new Meter(), async ({ body }) => {
    await using copy = await spool(scratchFolder, body);
    return await withFile({ path: file.path, location: copy.path }, new Meter(), use);
  });
}

function facts(task: Settings & { file: Location; name: string; roots: string[] }): Promise<FileFacts> {
  return withLocal(task.file, task.scratchFolder, async (file) => {
    const hasher = await hashingWith(task.hashEngine).all();
    const tlsh = new Tlsh();
    for (const chunk of file.chunks()) {
      hasher.update(chunk);
      tlsh.update(chunk);
    }
    const source = sourceOf(file);
    const { mediaType, hasDetails } = sniffSource(source, task.name);
    return {
      ...hasher.finish(),
      mediaType,
      metadata: hasDetails ? detailsOf(source) : {},
      signature: signatureOf(source, readRoots(task.roots)),
      authentihash: authentihashOf(source),
      tlsh: tlsh.finish(),
    };
  });
}

function differences(task: Settings & { file: Location; original: string }): Promise<Differences> {
  return withLocal(task.file, task.scratchFolder, async (file) => {
    using original = openFile(task.original);
    return differencesOf(sourceOf(file), original.source);
  });
}

async function likenessOf(store: ContentStore, file: Unindexed, scratchFolder: string): Promise<Likeness> {
  const tlsh = new Tlsh();
  async function* digested(): AsyncGenerator<Uint8Array> {
    for await (const chunk of await store.get(file)) {
      tlsh.update(chunk);
      yield chunk;
    }
  }
  let authentihash: string | undefined;
  if (!signableTypes.includes(file.mediaType)) for await (const chunk of await store.get(file)) tlsh.update(chunk);
  else if (file.size <= largestInMemory)
    authentihash = authentihashOf(Source.ofBuffer(Buffer.concat(await Array.fromAsync(digested()))));
  else {
    await using copy = await spool(scratchFolder, digested());
    using opened = openFile(copy.path);
    authentihash = authentihashOf(opened.source);
  }
  return { id: file.id, tlsh: tlsh.finish()?.slice("T1".length), authentihash };
}

async function likenesses(task: Settings & { store: StoreAddress; files: Unindexed[] }): Promise<Outcome<Likeness>[]> {
  const store = reopenStore(task.store, hashingWith(task.hashEngine));
  const outcomes: Outcome<Likeness>[] = [];
  try {
    for (const file of task.files) {
      const outcome = await likenessOf(store, file, task.scratchFolder).catch((error) => {
        // Anything else would fail the next file too.
        if (!hasCode(error, "CORRUPT_CONTENT")) throw error;
        return { error: toFailure(error) };
      });
      outcomes.push(outcome);
    }
    return outcomes;
  } finally {
    await store.close();
  }
}

const calls = { facts, differences, likenesses };
export type InspectCalls = typeof calls;

answerCalls(calls);

import { type ByteStream, type Fingerprint, hasCode, toFailure } from "../../domain/index.ts";
import { looksLikeDisk } from "../../formats/disks/magic.ts";
import { endsLikeContainer, looksLikeContainer } from "../../formats/unpack/sniff.ts";
import { isInner, type Location, type ReadableFile } from "../../runtime/files/index.ts";
import { type Engine, type Hashing, hashingWith } from "../../runtime/hashing/index.ts";
import { assertImagesUnchanged } from "./image-files.ts";
import { type LaneInput, largestForLanes, Md5Lanes } from "./lanes.ts";
import type { Meter } from "./meter.ts";
import type { Outcome } from "./parallel.ts";
import { isOnShare, openerFor, shares, withFile } from "./read.ts";

export type SizedLocation = Location & { size: number };

export type Hashed = Fingerprint & { isContainer?: true; isDisk?: true };

let lanes: Md5Lanes | undefined;

/** Anything else, such as an interruption, is not one file's failure. */
function outcomeOf(error: unknown): Outcome<never> {
  if (!hasCode(error, "UNREADABLE", "FILE_CHANGED")) throw error;
  return { error: toFailure(error) };
}

/** The three digests of each file, from one read. It blocks the thread. */
export async function hashFiles(files: SizedLocation[], engine: Engine, meter: Meter): Promise<Outcome<Hashed>[]> {
  const usesLanes = engine === "auto" && !files.some(({ location }) => isOnShare(location));
  const largest = usesLanes ? largestForLanes(files.map(({ size }) => size)) : -1;
  const laned = files.filter(({ size }) => size <= largest);
  const fromLanes = laned.length > 0 ? await inLanes(laned, meter) : [];
  const hashing = hashingWith(engine);
  const outcomes: Outcome<Hashed>[] = [];
  for (const location of files) {
    if (location.size <= largest) {
      outcomes.push(fromLanes.shift() as Outcome<Hashed>);
      continue;
    }
    const hashed = isOnShare(location.location)
      ? (await shares()).withSharedFile(location, meter, ({ body }) => hashedOf(hashing, body))
      : withFile(location, meter, (file) => hashedOf(hashing, file.chunks()));
    outcomes.push(await hashed.catch(outcomeOf));
  }
  return outcomes;
}

async function hashedOf(hashing: Hashing, body: ByteStream): Promise<Hashed> {
  const hasher = await hashing.all();
  let isContainer: boolean | undefined;
  let isDisk: boolean | undefined;
  let hasTrailer = false;
  for await (const chunk of body) {
    hasTrailer = endsLikeContainer(chunk);
    isDisk ??= looksLikeDisk(chunk);
    isContainer ??= looksLikeContainer(chunk);
    hasher.update(chunk);
  }
  return marked(hasher.finish(), isContainer || hasTrailer, isDisk);
}

function marked(content: Hashed, isContainer = false, isDisk = false): Hashed {
  if (isContainer) content.isContainer = true;
  if (isDisk) content.isDisk = true;
  return content;
}

async function inLanes(files: Location[], meter: Meter): Promise<Outcome<Hashed>[]> {
  const openFile = await openerFor(files);
  const outcomes: Outcome<Hashed>[] = [];
  const inImages: number[] = [];
  const open = new Map<number, ReadableFile>();
  function settle(at: number, outcome: Outcome<Hashed>): void {
    outcomes[at] = outcome;
    open.get(at)?.[Symbol.dispose]();
    open.delete(at);
  }
  function attempt(at: number, step: () => void): boolean {
    try {
      step();
      return true;
    } catch (error) {
      settle(at, outcomeOf(error));
      return false;
    }
  }
  function* inputs(): Generator<LaneInput> {
    for (const [at, location] of files.entries()) {
      if (!attempt(at, () => open.set(at, openFile(location, meter)))) continue;
      const file = open.get(at) as ReadableFile;
      const sha256 = new Bun.CryptoHasher("sha256");
      const sha1 = new Bun.CryptoHasher("sha1");
      let isContainer = false;
      let isDisk = false;
      yield {
        size: file.size,
        read: (into, position) =>
          attempt(at, () => {
            sha256.update(file.fill(into, position));
            sha1.update(into);
            if (position === 0) isDisk = looksLikeDisk(into);
            if (position === 0) isContainer = looksLikeContainer(into);
            if (position + into.length === file.size) isContainer ||= endsLikeContainer(into);
          }),
        finish: (md5) =>
          attempt(at, () => {
            if (isInner(location.location)) inImages.push(at);
            else file.assertUnchanged();
            const content = { sha256: sha256.digest("hex"), sha1: sha1.digest("hex"), md5, size: file.size };
            settle(at, marked(content, isContainer, isDisk));
          }),
      };
    }
  }
  try {
    lanes ??= new Md5Lanes();
    lanes.run(inputs());
    // One look at an image serves all the files that came from it.
    try {
      assertImagesUnchanged();
    } catch (error) {
      for (const at of inImages) outcomes[at] = outcomeOf(error);
    }
    return outcomes;
  } finally {
    for (const file of open.values()) file[Symbol.dispose]();
  }
}

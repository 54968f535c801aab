import { type Failure, type Fingerprint, hasCode, nameOf, toFailure } from "../../domain/index.ts";
import { type Engine, fingerprintOf, hashingWith } from "../../runtime/hashing/index.ts";
import { spool } from "../../runtime/scratch/index.ts";
import { answerCalls } from "../../runtime/threads/index.ts";
import type { Location, Outcome, ReadableFile } from "../scan/index.ts";
import { Meter } from "../scan/meter.ts";
import { isOnShare, shares, withFile } from "../scan/read.ts";
import { sniffedForDisk } from "../scan/sniff-disk.ts";
import { type Description, describe, programOf } from "./describe.ts";

export interface Batch {
  files: Location[];
  engine: Engine;
  meter: SharedArrayBuffer;
  scratchFolder: string;
  password?: string;
}

type Content = Fingerprint & { isDisk: boolean };

/** What an archive holds, at any depth, or a part of it that stayed closed. Paths are as seen from the archive. */
export type Inside =
  | (Content & { path: string; mediaType: string; program: Description["program"]; error?: undefined })
  | { path: string; error: Failure };

const membersPerReport = 2000;

async function each<Result extends object>(
  { files, meter: memory, scratchFolder }: Batch,
  use: (file: ReadableFile, name: string) => Promise<Result>,
): Promise<Outcome<Result>[]> {
  const meter = new Meter(memory);
  async function one({ path, location }: Location): Promise<Result> {
    const using = (file: ReadableFile): Promise<Result> => use(file, nameOf(path));
    if (!isOnShare(location)) return withFile({ path, location }, meter, using);
    return (await shares()).withSharedFile({ path, location }, meter, async ({ body }) => {
      await using copy = await spool(scratchFolder, body);
      return await withFile({ path, location: copy.path }, new Meter(), using);
    });
  }
  const outcomes: Outcome<Result>[] = [];
  for (const file of files) {
    try {
      outcomes.push(await one(file));
    } catch (error) {
      if (!hasCode(error, "UNREADABLE", "FILE_CHANGED")) throw error;
      outcomes.push({ error: toFailure(error) });
    }
  }
  return outcomes;
}

const calls = {
  /** A file that is what its package ships needs no other digest. */
  sha256: (batch: Batch) =>
    each(batch, async (file) => {
      const hasher = await hashingWith(batch.engine).one("sha256");
      for (const chunk of file.chunks()) hasher.update(chunk);
      return { sha256: hasher.finish() };
    }),

  describe: (batch: Batch) => each(batch, (file, name) => describe(file, name, hashingWith(batch.engine))),

  async open(batch: Batch, report: (found: Inside[]) => Promise<void>) {
    const { unpack } = await import("../../formats/unpack/index.ts");
    const meter = new Meter(batch.meter);
    return each(batch, async (file, name) => {
      const found: Inside[] = [];
      const prefixes = new Map([[0, ""]]);
      const note = (one: Inside) => (found.push(one) < membersPerReport ? undefined : report(found.splice(0)));
      await unpack<Content>(
        { path: file.systemPath, name },
        {
          async store(body) {
            const { isDisk, all } = await sniffedForDisk(body, meter);
            return { ...(await fingerprintOf(hashingWith(batch.engine), all)), isDisk };
          },
          member: ({ container, path, content, mediaType, tags }) =>
            note({
              ...content,
              path: prefixes.get(container) + path,
              mediaType,
              program: programOf({ mediaType, tags }),
            }),
          opened: ({ id, parent, path }) => void prefixes.set(id, `${prefixes.get(parent)}${path}!`),
          closed: ({ id, failure }) => failure && note({ path: prefixes.get(id)?.slice(0, -1) ?? "", error: failure }),
        },
        { scratchFolder: batch.scratchFolder, password: batch.password },
      );
      await report(found);
      return {};
    });
  },
};
export type ExamineCalls = typeof calls;

answerCalls(calls);

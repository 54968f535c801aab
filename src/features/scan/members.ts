import { type ByteStream, type Failure, type Fingerprint, hasCode, nameOf, toFailure } from "../../domain/index.ts";
import { type UnpackLimits, unpack } from "../../formats/unpack/index.ts";
import type { Location, ReadableFile } from "../../runtime/files/index.ts";
import { type Engine, fingerprintOf, hashingWith } from "../../runtime/hashing/index.ts";
import { spool } from "../../runtime/scratch/index.ts";
import { Meter } from "./meter.ts";
import { isOnShare, shares, withFile } from "./read.ts";
import { sniffedForDisk } from "./sniff-disk.ts";

export interface MembersTask {
  file: Location;
  engine: Engine;
  meter: SharedArrayBuffer;
  scratchFolder: string;
  password?: string;
  limits?: Partial<UnpackLimits>;
}

/** `diskCopy` is a scratch file, the caller's to remove: an image, or its part, in an archive cannot be read in place. */
type Content = Fingerprint & { diskCopy?: { path: string; isDisk: boolean } };

/** Paths are as seen from the archive. */
export type Member =
  | { path: string; warning: string; error?: undefined }
  | (Content & { path: string; error?: undefined })
  | { path: string; error: Failure };

const membersPerReport = 2000;

/** Hashes what an archive holds, at any depth. */
export async function hashMembers(task: MembersTask, report: (found: Member[]) => Promise<void>): Promise<void> {
  const { file, scratchFolder, limits, password } = task;
  const meter = new Meter(task.meter);
  const hashing = hashingWith(task.engine);
  const found: Member[] = [];
  const prefixes = new Map([[0, ""]]);
  const note = (one: Member): Promise<void> | undefined =>
    found.push(one) < membersPerReport ? undefined : report(found.splice(0));

  async function store(body: AsyncIterable<Uint8Array>): Promise<Content> {
    const { isDisk, isPart, all } = await sniffedForDisk(body, meter);
    if (!isPart) return fingerprintOf(hashing, all);
    const { path } = await spool(scratchFolder, all);
    return { ...(await fingerprintOf(hashing, Bun.file(path).stream() as ByteStream)), diskCopy: { path, isDisk } };
  }
  const open = (archive: ReadableFile): Promise<void> =>
    unpack<Content>(
      { path: archive.systemPath, name: nameOf(file.path) },
      {
        store,
        member: ({ container, path, content }) => note({ ...content, path: prefixes.get(container) + path }),
        opened: ({ id, parent, path }) => void prefixes.set(id, `${prefixes.get(parent)}${path}!`),
        async closed({ id, failure, warnings = [] }) {
          const path = prefixes.get(id)?.slice(0, -1) ?? "";
          for (const warning of warnings) await note({ path, warning });
          if (failure) await note({ path, error: failure });
        },
      },
      { scratchFolder, limits, password },
    );
  try {
    if (!isOnShare(file.location)) await withFile(file, new Meter(), open);
    else
      await (await shares()).withSharedFile(file, meter, async ({ body }) => {
        await using copy = await spool(scratchFolder, body);
        await withFile({ path: file.path, location: copy.path }, new Meter(), open);
      });
  } catch (error) {
    if (!hasCode(error, "UNREADABLE", "FILE_CHANGED")) throw error;
    found.push({ path: "", error: toFailure(error) });
  }
  await report(found);
}

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { awaitedLater, type Failure, mapAhead, nameOf, quoted, toFailure } from "../../domain/index.ts";
import { isNamedAsLaterPart } from "../../formats/disks/index.ts";
import type { ImageLocation } from "../../runtime/files/index.ts";
import { interleaved } from "../../runtime/threads/index.ts";
import { isDiskImage, laterPartAdvice, openDiskImage, verifyImage } from "./disk-image.ts";
import type { Member } from "./members.ts";
import type { Meter } from "./meter.ts";
import { isOnShare } from "./read.ts";
import type { HashedFile, Progress, Scanner } from "./scanner.ts";
import type { Entry, FoundFile } from "./walk.ts";
import { imageFailure, walkImage } from "./walk-image.ts";

/** A larger image that is named itself gets no row: its empty space would take far longer than its files. */
const largestHashedImage = 64 * 2 ** 20;
/** Archives up to this size are opened side by side, and their rows wait in memory. */
const smallArchive = 2 ** 20;
const mostNestedImages = 4;
const rowsPerBatch = 2048;

const innermostName = (path: string): string => nameOf(path).replace(/.*!/, "");

interface DiskCopy {
  path: string;
  name: string;
  location: { whole: string; start: number; size: number };
  isDisk: boolean;
}

/** Gives each file, and after it the files inside it. */
export class DeepScan implements Disposable {
  readonly #meter: Meter & Disposable;
  readonly #ended = new AbortController();
  readonly #stop = (): void => {
    this.#meter.stop();
    this.#ended.abort();
  };
  readonly #partsRead = new Set<string>();
  #scratchFolder: string | undefined;

  constructor(
    private readonly scanner: Scanner,
    private readonly options: { signal?: AbortSignal; progress: Progress; password?: string },
  ) {
    this.#meter = options.progress.meter();
    options.signal?.addEventListener("abort", this.#stop);
  }

  async *rows(entries: AsyncIterable<Entry>, depth = 0): AsyncGenerator<HashedFile[]> {
    const unhashed = new Map<object, FoundFile>();
    async function* toHash(): AsyncGenerator<Entry> {
      for await (const entry of entries) {
        const isNamed = depth === 0 && entry.relative === "";
        if (entry.error || !isNamed || entry.size <= largestHashedImage || !(await isDiskImage(entry))) yield entry;
        else {
          // A failure passes through the threads unread, and keeps its place in the order.
          const error: Failure = { code: "LIMIT_EXCEEDED", message: "a large image is not hashed" };
          unhashed.set(error, entry);
          yield { path: entry.path, relative: entry.relative, error };
        }
      }
    }
    for await (const round of this.scanner.hashEach(toHash(), this.options)) {
      const files = round.map(([entry, outcome]) => ({ ...entry, ...outcome }) as HashedFile);
      const isSmall = (file: HashedFile): boolean =>
        !file.error && file.isContainer === true && file.size <= smallArchive;
      const gathered = mapAhead(files.filter(isSmall), 2 * this.scanner.settings.threads, (file) =>
        Array.fromAsync(this.#members(file as FoundFile)),
      );
      let rows: HashedFile[] = [];
      try {
        for (const file of files) {
          const large = file.error && unhashed.get(file.error);
          if (large)
            this.#note(
              large.path,
              "it is a disk image of over 64 MiB, so only the files in it were hashed; a check that is not deep gives its own verdict",
            );
          else rows.push(file);
          const image = large ?? (!file.error && file.isDisk ? file : undefined);
          if (!file.error && file.isContainer) {
            const batches = isSmall(file) ? ((await gathered.next()).value as Member[][]) : this.#members(file);
            for await (const batch of this.#memberRows(file.path, batches, depth)) {
              if (rows.push(...batch) < rowsPerBatch) continue;
              yield rows;
              rows = [];
            }
          }
          if (!image && !file.error && this.#isStrayPart(file)) this.#note(file.path, laterPartAdvice);
          if (!image) continue;
          yield rows;
          rows = [];
          yield* this.#imageRows(image, depth);
        }
      } finally {
        await gathered.return(undefined);
      }
      yield rows;
    }
  }

  #isStrayPart({ relative, name }: FoundFile): boolean {
    return relative === "" && isNamedAsLaterPart(name) && !this.#partsRead.has(name);
  }

  #members({ path, location }: FoundFile): AsyncIterable<Member[]> {
    this.#scratchFolder ??= mkdtempSync(join(tmpdir(), "knowngood-"));
    const { password } = this.options;
    const task = { file: { path, location }, meter: this.#meter.memory, scratchFolder: this.#scratchFolder, password };
    const { scanner } = this;
    return interleaved<Member[]>(async function* (report) {
      await scanner.hashMembers(task, report);
      yield [];
    }, this.#stop);
  }

  async *#memberRows(
    outer: string,
    batches: AsyncIterable<Member[]> | Member[][],
    depth: number,
  ): AsyncGenerator<HashedFile[]> {
    // They are read afterwards, since the thread that unpacks may be the only one.
    const copies: DiskCopy[] = [];
    for await (const found of batches) {
      for (const one of found) if ("warning" in one) this.#note(one.path ? `${outer}!${one.path}` : outer, one.warning);
      const members = found.filter((one) => !("warning" in one)) as Exclude<Member, { warning: string }>[];
      this.options.progress.files += members.filter(({ error }) => !error).length;
      const rows = members.map((member): HashedFile => {
        const path = member.path ? `${outer}!${member.path}` : outer;
        if (!member.error)
          return { ...member, path, relative: member.path, name: innermostName(member.path), location: "" };
        const { code, message } = member.error;
        return { path, relative: member.path, error: { code, message: `cannot unpack ${quoted(path)}: ${message}` } };
      });
      yield rows;
      for (const member of members) {
        if (member.error || !member.diskCopy) continue;
        const { path, size, diskCopy } = member;
        const location = { whole: diskCopy.path, start: 0, size };
        copies.push({ path: `${outer}!${path}`, name: innermostName(path), location, isDisk: diskCopy.isDisk });
      }
    }
    for (const together of Map.groupBy(copies, ({ path, name }) => path.slice(0, -name.length)).values()) {
      const neighbours = new Map(together.map(({ name, location }) => [name, location]));
      for (const copy of together) if (copy.isDisk) yield* this.#imageRows({ ...copy, neighbours }, depth);
      for (const { location } of together) rmSync(location.whole, { force: true });
    }
  }

  async *#imageRows(
    { path, name, location, neighbours }: Pick<FoundFile, "path"> & Omit<ImageLocation, "id">,
    depth: number,
  ): AsyncGenerator<HashedFile[]> {
    const refusal = (failure: Failure): HashedFile[] => [imageFailure(path, "", failure) as HashedFile];
    if (isOnShare(location))
      return yield refusal({ code: "UNSUPPORTED_FORMAT", message: "a disk image is read only from a mounted share" });
    if (depth >= mostNestedImages)
      return yield refusal({ code: "LIMIT_EXCEEDED", message: "disk images are nested too deeply" });
    let image: ReturnType<typeof openDiskImage>;
    try {
      image = openDiskImage(name, location, neighbours);
    } catch (error) {
      return yield refusal(toFailure(error));
    }
    for (const part of image.parts) this.#partsRead.add(part);
    for (const note of image.notes) this.#note(path, note);
    const verified = image.hasStoredHash ? awaitedLater(verifyImage(image.location, this.#ended.signal)) : undefined;
    yield* this.rows(walkImage(path, image, this.options.progress.skipped), depth + 1);
    const error = await verified;
    if (error) yield [{ path, relative: "", error }];
    else if (verified) this.#note(path, "it has the hash that was stored when it was made");
  }

  #note(path: string, note: string): void {
    this.options.progress.notes.push(`${quoted(path)}: ${note}`);
  }

  [Symbol.dispose](): void {
    this.options.signal?.removeEventListener("abort", this.#stop);
    this.#stop();
    this.#meter[Symbol.dispose]();
    if (this.#scratchFolder) rmSync(this.#scratchFolder, { recursive: true, force: true });
  }
}

import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { type ByteStream, oneAtATime } from "../../../domain/index.ts";
import type { ScratchFile } from "../../../runtime/scratch/index.ts";
import { localFile } from "../drivers/local-file.ts";
import { diskError, refusal, repositoryError } from "../vfs/errors.ts";
import { isPartialName, isSidecarName, nameOf, rsyncTargetsOf } from "../vfs/paths.ts";
import type { Entry, OpenFile, SharePath } from "../vfs/types.ts";
import type { JournalFile, Leftover } from "./journal.ts";
import { WrittenRanges } from "./written-ranges.ts";

const maxGaps = 4096;

/** Makes a durable job of the bytes. */
export type Submit = (path: SharePath, body: ByteStream) => Promise<void>;

export interface UploadOwner {
  /** Throws NO_SPACE if the upload may not have that size. */
  allow(upload: Upload, size: number): void;
  forget(upload: Upload): void;
  /** The upload is a sidecar, and has ended without a job. */
  passedOver(upload: Upload): void;
}

/** One file in an inbox. It outlasts its job for a while, because clients look at what they have just written. */
export class Upload {
  readonly isFolder = false;
  readonly created = new Date();
  modified = this.created;
  usedAt = Date.now();
  size = 0;
  /** It holds changes that no job has. */
  pending = false;
  handles = 0;
  writers = 0;
  /** The journal has it, so it outlasts its connection and the process. */
  isSaved = false;
  /** What came last: a change, a flush, or the loss of a client that had more to send. */
  #progress: "changing" | "flushed" | "interrupted" = "changing";
  /** It stays with the content, because clients rename an open file in order to delete it. */
  #isSidecar: boolean;
  /** That of the last writer. */
  #submit: Submit | undefined;
  #dropped = false;
  readonly #written = new WrittenRanges();
  readonly #inTurn = oneAtATime();

  constructor(
    public path: SharePath,
    private readonly scratch: ScratchFile | JournalFile,
    private readonly owner: UploadOwner,
  ) {
    this.#isSidecar = hasSidecarName(path);
  }

  static restored(path: SharePath, { file, saved, size }: Leftover, owner: UploadOwner, submit: Submit): Upload {
    const upload = new Upload(path, file, owner);
    for (const { start, end } of saved.written) upload.#written.add(start, end);
    upload.#written.cutAt(size);
    upload.size = size;
    upload.pending = true;
    upload.isSaved = true;
    upload.#progress = saved.interrupted ? "interrupted" : "flushed";
    upload.#isSidecar = saved.isSidecar;
    upload.#submit = submit;
    return upload;
  }

  get entry(): Entry {
    const { size, created, modified } = this;
    return { name: nameOf(this.path), isFolder: false, size, created, modified, writable: true };
  }

  async open(writes: boolean, submit: Submit): Promise<OpenFile> {
    this.handles++;
    const handle = await open(this.scratch.path, "r+").catch((error) => {
      this.handles--;
      throw diskError(error, this.path);
    });
    const file = localFile(handle, this.path, writes);
    if (writes) this.writers++;
    if (writes) this.#submit = submit;
    let isOpen = true;
    const release = async (): Promise<boolean> => {
      if (!isOpen) return false;
      isOpen = false;
      this.usedAt = Date.now();
      this.handles--;
      if (writes) this.writers--;
      await file.close();
      return writes;
    };
    const change = (sizeAfter: () => number, work: () => Promise<void>): Promise<void> =>
      this.#inTurn(async () => {
        if (!writes) throw refusal("DENIED", this.path, "was opened for reading");
        if (this.#dropped) throw refusal("IO", this.path, "was thrown away");
        try {
          this.owner.allow(this, sizeAfter());
          this.size = sizeAfter();
          this.pending = true;
          this.modified = new Date();
          this.#progress = "changing";
          await work();
        } catch (error) {
          // What came before a refused write would look like a whole file at the close.
          await this.remove();
          throw error;
        }
      });
    return {
      stat: async () => this.entry,
      read: (position, length) => this.#inTurn(() => file.read(position, length)),
      write: (position, bytes) =>
        change(
          () => Math.max(this.size, bytes.length && position + bytes.length),
          async () => {
            await file.write(position, bytes);
            this.#written.add(position, position + bytes.length);
            if (this.#written.count > maxGaps) throw refusal("NO_SPACE", this.path, "has too many gaps");
          },
        ),
      truncate: async (size) => {
        if (writes && size === this.size) return;
        if (writes && size === 0) await this.submitIfSaved();
        await change(
          () => size,
          async () => {
            await file.truncate(size);
            this.#written.cutAt(size);
            if (size === 0) this.#isSidecar = hasSidecarName(this.path);
          },
        );
      },
      flush: () =>
        this.#inTurn(async () => {
          this.#progress = "flushed";
          await this.#save();
        }),
      close: () =>
        this.#inTurn(async () => {
          if (await release()) await this.#submitIfWhole(submit);
        }),
      abandon: () =>
        this.#inTurn(async () => {
          if (!(await release())) return;
          if (this.isSaved) {
            this.#progress = "interrupted";
            await this.#save();
          } else if (this.pending || this.size === 0) await this.drop();
        }),
      spoil: () => this.#inTurn(() => this.remove()),
    };
  }

  /** `formerName` is absent if only a folder above it was renamed. */
  afterRename(submit: Submit, formerName?: string): Promise<void> {
    return this.#inTurn(async () => {
      // rsync's name for `_a` is `._a.XXXXXX`, which only looks like a sidecar's.
      if (this.#isSidecar && rsyncTargetsOf(formerName ?? "").includes(nameOf(this.path))) {
        this.#isSidecar = false;
        this.pending = this.size > 0;
      }
      this.#isSidecar ||= hasSidecarName(this.path);
      if (this.isSaved) await this.#save();
      if (formerName !== undefined) await this.#submitIfWhole(submit);
    });
  }

  /** Makes the job that a client was promised without a close: before the bytes are replaced, or after a failure. */
  submitIfSaved(): Promise<void> {
    return this.#inTurn(async () => {
      const isWhole = this.#progress === "flushed" && this.#written.covers(this.size);
      if (this.isSaved && isWhole && this.#submit && !this.#awaitsName) await this.#finish(this.#submit);
    });
  }

  /** For when the client knows that it is gone, so that its close need not fail. */
  remove(): Promise<void> {
    this.pending = false;
    return this.drop();
  }

  async drop(): Promise<void> {
    this.#dropped = true;
    this.isSaved = false;
    this.owner.forget(this);
    await this.scratch[Symbol.asyncDispose]();
  }

  get #awaitsName(): boolean {
    return isPartialName(nameOf(this.path));
  }

  async #save(): Promise<void> {
    if (!("save" in this.scratch) || this.#dropped) return;
    const isOwed = this.pending && this.#written.count > 0;
    const saved = {
      path: this.path,
      written: this.#written.runs,
      interrupted: this.#progress === "interrupted",
      isSidecar: this.#isSidecar,
    };
    await (isOwed ? this.scratch.save(saved) : this.scratch.unsave()).catch((error) => {
      throw diskError(error, this.path);
    });
    this.isSaved = isOwed && !this.#dropped;
  }

  async #submitIfWhole(submit: Submit): Promise<void> {
    const waits = this.writers > 0 || this.#written.count === 0 || this.#progress === "interrupted" || this.#awaitsName;
    if (this.#dropped && this.pending) throw refusal("IO", this.path, "was thrown away");
    if (!this.pending || waits) return;
    if (!this.#isSidecar && !this.#written.covers(this.size))
      throw refusal("IO", this.path, "was closed with parts never written");
    await this.#finish(submit);
  }

  async #finish(submit: Submit): Promise<void> {
    try {
      if (this.#isSidecar) this.owner.passedOver(this);
      else await submit(this.path, piecesOf(this.scratch.path));
    } catch (error) {
      // A file that stayed in sight would pass for one that was accepted. A saved one was, and is tried again.
      if (!this.isSaved) await this.drop();
      throw repositoryError(error, this.path);
    }
    this.pending = false;
    await this.#save();
  }
}

const hasSidecarName = (path: SharePath): boolean =>
  [nameOf(path), ...rsyncTargetsOf(nameOf(path))].some(isSidecarName);

/** Opens the file only when it is read, so that a submission that fails early leaves nothing open. */
async function* piecesOf(path: string): AsyncGenerator<Uint8Array> {
  yield* createReadStream(path, { highWaterMark: 256 * 1024 });
}

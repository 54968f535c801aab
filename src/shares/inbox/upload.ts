import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { type ByteStream, oneAtATime } from "../../domain/index.ts";
import type { ScratchFile } from "../../ingest/scratch.ts";
import { localFile } from "../drivers/local-file.ts";
import { diskError, refusal, repositoryError } from "../vfs/errors.ts";
import { isPartialName, nameOf } from "../vfs/paths.ts";
import type { Entry, OpenFile, SharePath } from "../vfs/types.ts";
import { WrittenRanges } from "./written-ranges.ts";

const maxGaps = 4096;

/** Makes a durable job of the bytes. */
export type Submit = (path: SharePath, body: ByteStream) => Promise<void>;

export interface UploadOwner {
  /** Throws NO_SPACE if the upload may not have that size. */
  allow(upload: Upload, size: number): void;
  forget(upload: Upload): void;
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
  #dropped = false;
  readonly #written = new WrittenRanges();
  readonly #inTurn = oneAtATime();

  constructor(
    public path: SharePath,
    private readonly scratch: ScratchFile,
    private readonly owner: UploadOwner,
  ) {}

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
          [this.size, this.pending, this.modified] = [sizeAfter(), true, new Date()];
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
        await change(
          () => size,
          () => file.truncate(size).then(() => this.#written.cutAt(size)),
        );
      },
      // Nothing is promised before the close, which stores the bytes durably.
      flush: () => this.#inTurn(async () => undefined),
      close: () =>
        this.#inTurn(async () => {
          if (await release()) await this.#submitIfWhole(submit);
        }),
      abandon: () =>
        this.#inTurn(async () => {
          if ((await release()) && (this.pending || this.size === 0)) await this.drop();
        }),
    };
  }

  afterRename(submit: Submit): Promise<void> {
    return this.#inTurn(() => this.#submitIfWhole(submit));
  }

  /** For when the client knows that it is gone, so that its close need not fail. */
  remove(): Promise<void> {
    this.pending = false;
    return this.drop();
  }

  async drop(): Promise<void> {
    this.#dropped = true;
    this.owner.forget(this);
    await this.scratch[Symbol.asyncDispose]();
  }

  async #submitIfWhole(submit: Submit): Promise<void> {
    const waits = this.writers > 0 || this.#written.count === 0 || isPartialName(nameOf(this.path));
    if (this.#dropped && this.pending) throw refusal("IO", this.path, "was thrown away");
    if (!this.pending || waits) return;
    if (!this.#written.covers(this.size)) throw refusal("IO", this.path, "was closed with parts never written");
    try {
      await submit(this.path, piecesOf(this.scratch.path));
      this.pending = false;
    } catch (error) {
      // A file that stayed in sight would pass for one that was accepted.
      await this.drop();
      throw repositoryError(error, this.path);
    }
  }
}

/** Opens the file only when it is read, so that a submission that fails early leaves nothing open. */
async function* piecesOf(path: string): AsyncGenerator<Uint8Array> {
  yield* createReadStream(path, { highWaterMark: 256 * 1024 });
}

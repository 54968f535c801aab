import type { ByteStream } from "../../domain/index.ts";
import type { Differences } from "../../formats/similarity/index.ts";
import { spool } from "../../runtime/scratch/index.ts";
import { ThreadPool } from "../../runtime/threads/index.ts";
import type { Likeness, Unindexed } from "../../storage/catalog/index.ts";
import type { StoreAddress } from "../../storage/store/index.ts";
import type { Location, Outcome } from "../scan/index.ts";
import type { FileFacts, InspectCalls, Settings } from "./worker.ts";

export type ReaderSettings = Settings & { threads: number };

/** The threads that read files for their facts. None starts before it is needed. */
export class FactReaders implements Disposable {
  readonly #pool: ThreadPool<InspectCalls>;
  readonly settings: Settings;
  readonly threads: number;

  constructor({ hashEngine, scratchFolder, threads }: ReaderSettings) {
    this.settings = { hashEngine, scratchFolder };
    this.threads = threads;
    this.#pool = new ThreadPool(new URL("./worker.ts", import.meta.url), threads, { smol: true });
  }

  facts({ path, location }: Location, name: string, roots: string[]): Promise<FileFacts> {
    return this.#pool.run((thread) =>
      thread.call("facts", { ...this.settings, file: { path, location }, name, roots }),
    );
  }

  async differences({ path, location }: Location, original: ByteStream): Promise<Differences> {
    await using copy = await spool(this.settings.scratchFolder, original);
    const task = { ...this.settings, file: { path, location }, original: copy.path };
    return await this.#pool.run((thread) => thread.call("differences", task));
  }

  likenesses(store: StoreAddress, files: Unindexed[]): Promise<Outcome<Likeness>[]> {
    return this.#pool.run((thread) => thread.call("likenesses", { ...this.settings, store, files }));
  }

  [Symbol.dispose](): void {
    this.#pool.close();
  }
}

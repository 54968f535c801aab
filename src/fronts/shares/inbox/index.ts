import { join } from "node:path";
import { type Log, nameKey, oneAtATime } from "../../../domain/index.ts";
import type { Facade } from "../../../repository/facade/index.ts";
import { nameOf } from "../vfs/paths.ts";
import type { ShareDriver, Visitor } from "../vfs/types.ts";
import { Inbox } from "./inbox.ts";
import { Journal } from "./journal.ts";
import type { Submit } from "./upload.ts";

const sweepMs = 60_000;

/** The inboxes of one share, one for each caller. */
export class Inboxes implements AsyncDisposable {
  readonly #byCaller = new Map<string, Inbox>();
  readonly #sweeper = setInterval(() => this.#sweep(Date.now()), sweepMs).unref();
  readonly #inTurn = oneAtATime();
  readonly #journal: Journal;

  constructor(
    private readonly facade: Facade,
    shareName: string,
    private readonly quotaBytes?: number,
  ) {
    this.#journal = new Journal(join(facade.config.data, "shares", "inbox", nameKey(shareName)), facade.log);
  }

  of(visitor: Visitor): ShareDriver {
    return this.#inboxOf(visitor).driver(submitter(this.facade, visitor));
  }

  /** Takes up the uploads that an earlier server left. Their jobs are made in the background. */
  async recover(): Promise<void> {
    for await (const leftover of this.#journal.leftovers()) {
      const visitor: Visitor = { protocol: "nfs", address: leftover.address };
      this.#inboxOf(visitor).restore(leftover, submitter(this.facade, visitor));
    }
    void this.#sweep(Date.now());
  }

  async [Symbol.asyncDispose](): Promise<void> {
    clearInterval(this.#sweeper);
    await this.#sweep(Number.POSITIVE_INFINITY, { keepSaved: true });
    this.#journal[Symbol.dispose]();
  }

  #inboxOf(visitor: Visitor): Inbox {
    const { config, scratchFolder } = this.facade;
    const by = callerOf(visitor);
    const log: Log = (level, event, fields) => this.facade.log(level, event, { ...fields, by });
    const inbox =
      this.#byCaller.get(nameKey(by)) ??
      new Inbox({
        maxFileBytes: config.jobs.maxUploadBytes,
        quotaBytes: this.quotaBytes,
        scratchFolder,
        newJournalFile: visitor.protocol === "nfs" ? () => this.#journal.newFile(visitor.address) : undefined,
        log,
      });
    this.#byCaller.set(nameKey(by), inbox);
    return inbox;
  }

  #sweep(now: number, options?: { keepSaved: boolean }): Promise<unknown> {
    return this.#inTurn(() =>
      Promise.allSettled([...this.#byCaller.values()].map((inbox) => inbox.sweep(now, options))),
    );
  }
}

const callerOf = ({ user, protocol, address }: Visitor): string => user?.name ?? `${protocol} ${address}`;

function submitter(facade: Facade, visitor: Visitor): Submit {
  const { user, protocol, address } = visitor;
  const name = callerOf(visitor);
  return async (path, body) => {
    const jobs = facade.operationsFor({ name, role: user?.role ?? "submit" }, "");
    const { id } = await jobs.prepareJob({ metadata: { protocol, address } });
    try {
      const uri = `inbox:${encodeURIComponent(name)}/${encodeURIComponent(nameOf(path))}`;
      const source = await jobs.assignProcessSource(id, { uri });
      await jobs.upload(await jobs.assignContentToProcessSource(id, source), body);
      await jobs.startJob(id);
    } catch (error) {
      await Promise.allSettled([jobs.cancelPreparedJob(id)]);
      throw error;
    }
    facade.log("info", "an upload became a job", { job: id, by: name, protocol });
  };
}

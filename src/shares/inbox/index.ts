import { includesRole, nameKey } from "../../domain/index.ts";
import { operationsOn, type Services } from "../../repository/index.ts";
import { nameOf } from "../vfs/paths.ts";
import type { ShareDriver, Visitor } from "../vfs/types.ts";
import { Inbox } from "./inbox.ts";
import type { Submit } from "./upload.ts";

const sweepMs = 60_000;

/** The inboxes of one share, one for each caller. */
export class Inboxes implements AsyncDisposable {
  readonly #byCaller = new Map<string, Inbox>();
  readonly #sweeper = setInterval(() => this.#sweep(Date.now()), sweepMs).unref();

  constructor(
    private readonly services: Services,
    private readonly quotaBytes?: number,
  ) {}

  of(visitor: Visitor): ShareDriver {
    const { config, downloads, log } = this.services;
    const name = visitor.user?.name ?? `${visitor.protocol} ${visitor.address}`;
    const limits = { maxFileBytes: config.jobs.maxUploadBytes, quotaBytes: this.quotaBytes };
    const inbox =
      this.#byCaller.get(nameKey(name)) ?? new Inbox({ ...limits, scratchFolder: downloads.scratchFolder, log });
    this.#byCaller.set(nameKey(name), inbox);
    return inbox.driver(submitter(this.services, name, visitor));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    clearInterval(this.#sweeper);
    await this.#sweep(Number.POSITIVE_INFINITY);
  }

  #sweep(now: number): Promise<unknown> {
    return Promise.allSettled([...this.#byCaller.values()].map((inbox) => inbox.sweep(now)));
  }
}

function submitter(services: Services, name: string, { user, protocol, address }: Visitor): Submit {
  return async (path, body) => {
    const jobs = operationsOn(services, { name, curated: includesRole(user?.role ?? "submit", "curate") }, "");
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
    services.log("info", "an upload became a job", { job: id, by: name, protocol });
  };
}

import { hostname } from "node:os";
import { version } from "../../../package.json";
import { type Config, placesOf } from "../../config/index.ts";
import {
  type Catalog,
  type Database,
  heartbeatMs,
  type NodeReport,
  type NodeStatus,
  removeNode,
  reportNode,
} from "../../storage/catalog/index.ts";
import type { ReplicaDatabase, ReplicaStatus } from "../../storage/catalog/libsql/replica.ts";
import { isLocal } from "../../storage/store/drivers.ts";

/** This server among the others on its catalog. */
export class ThisNode {
  url: string | undefined;
  readonly #id: string;
  readonly #isAlone: boolean;
  #timer: ReturnType<typeof setInterval> | undefined;
  #beating: Promise<unknown> | undefined;

  constructor(
    private readonly config: Config,
    private readonly database: Database,
    private readonly catalog: Catalog,
  ) {
    this.#id = config.nodeName ?? `${hostname()}-${process.pid}`;
    // Heartbeats would keep a laptop's disk awake for nobody.
    this.#isAlone = isLocal(placesOf(config).catalog);
  }

  get replica(): ReplicaStatus | undefined {
    return (this.database as Partial<ReplicaDatabase>).status?.();
  }

  join(): void {
    if (this.#isAlone) return;
    const beat = (): void => {
      // A beat that is missed shows as just that in the list.
      this.#beating ??= Promise.allSettled([
        this.catalog.logHead().then(({ seq }) => reportNode(this.database, this.#report(), seq)),
      ]).then(() => {
        this.#beating = undefined;
      });
    };
    this.#timer ??= setInterval(beat, heartbeatMs).unref();
    beat();
  }

  async list(): Promise<NodeStatus[]> {
    return this.#isAlone
      ? [{ ...this.#report(), lag: 0, seenAt: new Date().toISOString(), alive: true }]
      : this.catalog.listNodes();
  }

  async leave(): Promise<void> {
    clearInterval(this.#timer);
    if (this.#timer) await Promise.race([Promise.allSettled([removeNode(this.database, this.#id)]), Bun.sleep(500)]);
  }

  #report(): NodeReport {
    const { publicUrl = this.url, replica, readonly } = this.config;
    return { id: this.#id, url: publicUrl, replica, readonly, version, staleSeconds: this.replica?.staleSeconds };
  }
}

import type { Config } from "../config/index.ts";
import type { Log } from "../domain/index.ts";
import type { Keys, Users } from "../features/access/index.ts";
import type { DownloadSettings, LocalDestination } from "../features/ingest/index.ts";
import type { FactReaders, LikenessIndex } from "../features/inspect/index.ts";
import type { Jobs } from "../features/jobs/index.ts";
import type { IndexStatus } from "../features/lookup/index.ts";
import type { Scanner } from "../features/scan/index.ts";
import type { TagIndexStatus } from "../features/search/index.ts";
import type { WebhookState } from "../features/webhooks/index.ts";
import type { RegionStats } from "../storage/cache/index.ts";
import type { NodeStatus } from "../storage/catalog/index.ts";
import type { ReplicaStatus } from "../storage/catalog/libsql/replica.ts";
import type { ContentStore } from "../storage/store/index.ts";
import type { ReadServices } from "./reads.ts";

export type Port = "lookup" | "tagQuery" | "cache";

export interface Backend {
  port: Port;
  selected: string;
  available: string[];
}

export interface Readiness {
  ready: boolean;
  digestIndex?: IndexStatus;
  tagIndex?: TagIndexStatus;
  replica?: ReplicaStatus;
}

/** What the composition root builds. The functions load their part on first use, to keep short commands short. */
export interface Services extends ReadServices {
  config: Config;
  log: Log;
  keys: Keys;
  users(): Promise<Users>;
  scanner: Scanner;
  /** knowngood's own files and folders, which no walk may read. */
  own: readonly string[];
  downloads: DownloadSettings;
  /** For reading. It fails if there is no store. */
  store(): Promise<ContentStore>;
  /** These two throw READ_ONLY if writes are refused. */
  destination(): Promise<LocalDestination>;
  assertWritable(): void;
  jobs(): Promise<Jobs>;
  inspection(): Promise<{ readers: FactReaders; index: LikenessIndex }>;
  /** Has the built-in worker look for jobs, if this process runs one. */
  wakeWorker(): void;
  readiness(): Readiness;
  backends: { list(): Backend[]; select(port: string, name: string): Promise<Backend> };
  /** Undefined while the cache is off. */
  cacheStats(): RegionStats[] | undefined;
  nodes(): Promise<NodeStatus[]>;
  webhookStates(): Promise<WebhookState[]>;
  rebuildIndex(which: "digests" | "tags"): Promise<void>;
}

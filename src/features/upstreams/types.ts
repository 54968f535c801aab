import type { Failure } from "../../domain/index.ts";
import type { Memory, Release } from "../../network/download/index.ts";
import type { AddOptions, AddResult, DownloadSettings } from "../ingest/index.ts";
import type { ImportOptions, ImportResult } from "../sets/index.ts";

type Supplied = "tags" | "verdict" | "metadata" | "content" | "keyring" | "package" | "displayName" | "unpack";
type Selected = "suite" | "components" | "architectures" | "filter" | "snapshot" | "launchpad";

export interface UpstreamOptions
  extends Pick<AddOptions, Supplied | Selected>,
    Pick<ImportOptions, "name" | "column" | "format" | "skipInvalid"> {
  /** In place of a keyring: trusts whatever the place serves. */
  allowUnsigned?: boolean;
  /** The place is a hash list. Its set has the upstream's name, unless `name` gives another. */
  list?: boolean;
  /** How often a server refreshes it, such as `30m`, `6h` or `1d`. */
  every?: string;
  /** A server refreshes it only from `fetch.allowed_hosts`. So is each one that was named over HTTP. */
  guarded?: boolean;
}

/** What the last visits left behind. */
export interface UpstreamState {
  memory?: Memory;
  refreshedAt?: string;
  /** Why the last refresh failed. */
  failure?: Failure & { at: string };
}

export interface Upstream {
  name: string;
  /** `apt+URL`, `yum+URL`, `npm+URL`, `pypi+URL`, `oci+URL`, or the URL of a file. */
  place: string;
  /** With the keyring in base64. */
  options: Omit<UpstreamOptions, "keyring"> & { keyring?: string };
  addedAt: string;
  state: UpstreamState;
  /** When a server refreshes it next. */
  dueAt?: string;
}

export type NewUpstream = Pick<Upstream, "name" | "place" | "options">;
export type TakeOptions = Pick<AddOptions, "signal" | "progress" | "onPackage" | "onFailure" | "dryRun">;

export interface RefreshOptions extends TakeOptions {
  /** Reads an index or a list though it has not changed, and takes a list however small it has become. */
  force?: boolean;
}

export interface RefreshResult extends AddResult {
  sets: ImportResult[];
}

export interface WantedRelease extends Release {
  ecosystem: string;
}

export interface Upstreams {
  /** Names a place, or replaces the one that has this name. It fetches nothing. */
  add(name: string, place: string, options?: UpstreamOptions): Promise<Upstream>;
  /** Oldest first, which is the order that they are asked in. */
  list(): Promise<Upstream[]>;
  /** What was taken from it stays. */
  remove(name: string): Promise<Upstream>;
  /** Takes all that the filters of this upstream match, or those of each. */
  refresh(name?: string, options?: RefreshOptions): Promise<RefreshResult>;
}

/** Where upstreams are kept: this process's catalog, or a server. */
export interface UpstreamStore {
  put(upstream: NewUpstream): Promise<unknown>;
  list(): Promise<Upstream[]>;
  remove(name: string): Promise<unknown>;
  /** It does nothing if the upstream has been replaced since it was listed. */
  remember(upstream: Pick<Upstream, "name" | "addedAt" | "state">): Promise<unknown>;
}

/** Where what is taken goes. */
export interface Intake {
  add(places: readonly string[], options?: AddOptions): Promise<AddResult>;
  import(source: ReadableStream<Uint8Array>, options?: ImportOptions): Promise<ImportResult>;
  sets: { show(name: string): Promise<{ memberCount: number } | undefined> };
  downloads: DownloadSettings;
  store: UpstreamStore;
}

import type { Digests, Fingerprint, Metadata, PackageEntry } from "../../domain/index.ts";
import type { ClosedContainer, UnpackLimits } from "../../formats/unpack/index.ts";
import type { Engine } from "../../runtime/hashing/index.ts";
import type { StoreAddress } from "../../storage/store/index.ts";
import type { Location } from "../scan/index.ts";

// What the ingest threads are asked, and what they answer.

export interface FileTask extends Location {
  name: string;
  /** What was at this path last time. If the file is still that, it needs neither its weak digests nor a write. */
  previous?: Fingerprint;
  /** Bytes that differ from this are refused and not kept. */
  expected?: Digests;
}

/** Content that is in the store already. */
export interface StoredTask {
  path: string;
  name: string;
  stored: Fingerprint;
  /** The bytes are not here: a curator's own machine hashed them. */
  claimed?: boolean;
}

export type Task = FileTask | StoredTask;

export interface Batch {
  tasks: Task[];
  engine: Engine;
  meter: SharedArrayBuffer;
  /** Where stored tasks are read from and, with `keepContent`, where bytes go. */
  store?: StoreAddress;
  keepContent: boolean;
  scratchFolder: string;
  /** Absent to leave archives closed. */
  unpackLimits?: Partial<UnpackLimits>;
  password?: string;
}

export interface Examined {
  content: Fingerprint;
  /** Absent if the bytes were not seen. */
  mediaType?: string;
  tags: string[];
  metadata?: Metadata;
}

export type ArchiveEvent =
  | ({ kind: "member"; container: number; path: string } & Examined)
  | { kind: "entry"; container: number; entry: PackageEntry }
  | { kind: "opened"; id: number; parent: number; path: string; content: Fingerprint }
  | ({ kind: "closed" } & ClosedContainer);

/** News from inside the archive that is `tasks[task]`. Members come only once their bytes are in place. */
export interface Report {
  task: number;
  events: ArchiveEvent[];
}

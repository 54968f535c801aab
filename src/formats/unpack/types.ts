import type { Failure, Metadata, NameParts, PackageEntry } from "../../domain/index.ts";
import type { UnpackLimits } from "./limits.ts";

export interface PackageIdentity {
  name: NameParts;
  /** The name that this file had before names told builds apart. Set only if `name` differs from it. */
  formerName?: NameParts;
  /** A short word for the version, to be used only if other bytes have taken the name. */
  distinction?: string;
  purl?: string;
  displayName?: string;
  metadata: Metadata;
}

export interface UnpackedMember<Content> {
  /** 0 for the top file, else an id from `opened`. */
  container: number;
  /** Relative to that container, with no leading "./". Text from the archive: never use it as a path on disk. */
  path: string;
  content: Content;
  mediaType: string;
  tags: string[];
  metadata?: Metadata;
}

export interface OpenedContainer<Content> {
  /** Counts up from 1. */
  id: number;
  parent: number;
  path: string;
  content: Content;
}

export interface ClosedContainer {
  id: number;
  format: string;
  /** Never given together with `failure`. */
  identity?: PackageIdentity;
  /** The members reported for this container and its descendants are not to be trusted. */
  failure?: Failure;
  /** The failure is no fault of the file, which is of a kind that is only recognised. */
  onlyRecognised?: true;
  /** It was read, but something may be missing or calls for care. Never given together with `failure`. */
  warnings?: string[];
}

/** Calls never overlap. An error that the sink throws ends `unpack` at once and comes out of it unchanged. */
export interface UnpackSink<Content> {
  /** Reads `body` to its end. Errors that `body` throws must come back out unchanged. */
  store(body: AsyncIterable<Uint8Array>): Promise<Content>;
  member(member: UnpackedMember<Content>): void | Promise<void>;
  /** What a container says of a path beside its bytes, where its format has more to say. */
  entry?(container: number, entry: PackageEntry): void | Promise<void>;
  /** A member of `parent`, already reported through `member`, is itself being unpacked. */
  opened(container: OpenedContainer<Content>): void | Promise<void>;
  /** Called once for every container, 0 included, children before parents. */
  closed(container: ClosedContainer): void | Promise<void>;
}

export interface UnpackOptions {
  scratchFolder: string;
  limits?: Partial<UnpackLimits>;
  /** For zip, 7z and RAR, at any depth. `infected` is tried after it. */
  password?: string;
  /** For `openArchive`, whose entries have no place for `ClosedContainer.warnings`. */
  onWarning?(message: string): void;
}

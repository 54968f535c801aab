import type {
  ByteStream,
  Digests,
  Failure,
  Fingerprint,
  GivenVerdict,
  JobState,
  Metadata,
  Page,
  PageRequest,
  Verdict,
  VerdictChange,
} from "../domain/index.ts";
import type { KeyOptions, NewKey, NewUser } from "../features/access/index.ts";
import type { ExaminationLine, ExamineOptions } from "../features/examine/index.ts";
import type { AddOptions, AddResult } from "../features/ingest/index.ts";
import type { Inspecting, InspectOptions, InspectResult } from "../features/inspect/index.ts";
import type { Assigned, ClaimedJob, JobOptions, ProcessingResult, SourceDescription } from "../features/jobs/index.ts";
import type { Answer, BatchVerdict, LookupAnswer, Sighting } from "../features/lookup/index.ts";
import type { ScanOptions } from "../features/scan/index.ts";
import type {
  Category,
  CategoryView,
  FileQuery,
  FoundFile,
  PackageQuery,
  SearchPage,
} from "../features/search/index.ts";
import type { ExportRequest, ExportResult, ImportOptions, ImportResult, ListSource } from "../features/sets/index.ts";
import type { Upstreams } from "../features/upstreams/index.ts";
import type {
  ApiKey,
  AssignedSource,
  AuditEntry,
  CatalogStats,
  EntryPage,
  EventRequest,
  FileFacts,
  Job,
  JobProgress,
  Member,
  MemberRequest,
  NamedGroup,
  OriginKind,
  Source,
  User,
  VerdictEvents,
} from "../storage/catalog/index.ts";
import type { ByteRange } from "../storage/store/index.ts";

/** What one origin says of a file. */
export interface FileOrigin {
  kind: OriginKind;
  name: string;
  /** The file's path there. Absent for a package's own file, and where the origin gives none. */
  path?: string;
  /** As seen from outside the outermost package file: `outer.zip!inner.jar!a/B.class`. */
  fullPath?: string;
  /** The file is this package, rather than one of its members. */
  isPackageFile?: true;
  /** The package or hash set that this package came inside. */
  inside?: string;
  tags: string[];
  /** Tags that it would give too, had a curator not removed them. */
  withheld?: string[];
  /** It has the file only as part of something `bad`, and so does not speak for it. */
  insideBad?: true;
}

/** A file that one origin vouches for and another condemns. */
export interface Conflict extends FoundFile {
  /** Of its first thousand origins. */
  vouchedBy: FileOrigin[];
  condemnedBy: FileOrigin[];
}

export interface FileDetails extends Answer, Omit<FileFacts, "id"> {
  categories: string[];
  metadata: Metadata;
  /** The first hundred. */
  origins: FileOrigin[];
}

export interface SetInfo {
  name: string;
  tags: string[];
  /** With those of the archives and packages inside it. */
  memberCount: number;
  firstSeen: string;
  lastProcessed: string;
}

export interface PackageInfo extends SetInfo {
  displayName: string;
  vendor: string;
  family: string;
  version?: string;
  complete: boolean;
  /** Why it is not complete. */
  problem?: string;
  lastRequested?: string;
}

export interface PackageDetails extends PackageInfo {
  /** What its tags say, unless its own file is `bad` or holds a file that is. */
  verdict: Verdict;
  purl?: string;
  inside?: string;
  /** The file that it was unpacked from. */
  file?: Digests & { name: string; size?: number };
  categories: string[];
  metadata: Metadata;
}

export type AuditState = "matched" | "modified" | "moved" | "extra" | "missing";

export type CheckResult =
  | (Answer & {
      path: string;
      audit?: AuditState;
      /** Where the package has a moved file. */
      movedFrom?: string;
      /** It is an unknown archive or disk image, and the verdict says nothing of what it holds. */
      notOpened?: true;
    })
  | { path: string; error: Failure; verdict?: undefined; audit?: undefined };

export interface CheckOptions extends ScanOptions {
  /** Also gives a row for each file inside archives and disk images, as `outer!inner`. */
  deep?: boolean;
  /** With `deep`, for encrypted archives. `infected` is always tried. */
  password?: string;
  /** Audits one folder against this package. */
  package?: string;
}

export interface PackageChange {
  change: "added" | "removed" | "modified" | "renamed";
  path: string;
  /** The path that a renamed member had. */
  from?: string;
  before?: Digests;
  after?: Digests;
}

export interface TagChanges {
  add?: readonly string[];
  remove?: readonly string[];
  /** Adds and removes the tags that it takes. */
  verdict?: GivenVerdict;
  /** With a package and `bad`: condemns each of its members too. */
  members?: boolean;
}

export interface DryRun {
  /** Gives the verdicts that would change, and changes nothing. */
  dryRun?: boolean;
}

export interface TagResult {
  /** As it is now. Undefined for a file that has no origin. */
  subject?: FileDetails | PackageDetails;
  verdictChanges: VerdictChange[];
  notes: string[];
}

export interface Removed {
  kind: "package" | "set";
  name: string;
  members: number;
  /** Files that are `unknown` now, and were not. */
  forgotten: number;
  verdictChanges: VerdictChange[];
}

/** All that needs only the catalog, and so also runs at the edge. An outage throws; it is never an answer. */
export interface Reads {
  /** One answer per query, in order. A query may give several digests of one file. */
  lookup(queries: readonly (string | Sighting)[]): Promise<LookupAnswer[]>;
  /** Bare verdicts, in order; `invalid` for a malformed hash. */
  verdicts(hashes: readonly string[]): Promise<BatchVerdict[]>;
  files: {
    /** Undefined if there is no record. */
    show(hash: string): Promise<FileDetails | undefined>;
    packages(hash: string, page?: PageRequest): Promise<Page<FileOrigin>>;
    origins(hash: string, page?: PageRequest): Promise<Page<FileOrigin>>;
    sources(hash: string, page?: PageRequest): Promise<Page<Source>>;
    search(query?: FileQuery): Promise<SearchPage<FoundFile>>;
  };
  packages: {
    /** In name order. `within` is a vendor or a family. */
    list(page?: PageRequest & { within?: string }): Promise<Page<PackageInfo>>;
    show(name: string): Promise<PackageDetails | undefined>;
    files(name: string, page?: MemberRequest): Promise<Page<Member>>;
    /** Its links, modes, owners and control files, in pages of a size of their own. */
    entries(name: string, page?: Pick<PageRequest, "cursor">): Promise<EntryPage>;
    search(query?: PackageQuery): Promise<SearchPage<PackageInfo>>;
    diff(before: string, after: string): AsyncGenerator<PackageChange>;
  };
  vendors: {
    list(page?: PageRequest): Promise<Page<NamedGroup>>;
    families(vendor: string, page?: PageRequest): Promise<Page<NamedGroup>>;
  };
  sets: {
    list(page?: PageRequest): Promise<Page<SetInfo>>;
    show(name: string): Promise<(SetInfo & { metadata: Metadata }) | undefined>;
    files(name: string, page?: PageRequest): Promise<Page<Member>>;
  };
  categories: {
    list(options?: { locale?: string; view?: string }): Promise<Category[]>;
    views(options?: { locale?: string }): Promise<CategoryView[]>;
    /** For each file and package, its categories, or null if there is no record of it. */
    of(batch: {
      hashes?: readonly string[];
      packages?: readonly string[];
    }): Promise<Record<"files" | "packages", (string[] | null)[]>>;
  };
  /** Files that are both vouched for and condemned, newest first. They are `bad`, and may be false positives. */
  conflicts(page?: PageRequest): Promise<SearchPage<Conflict>>;
  stats(): Promise<CatalogStats>;
}

/** The harvester flow, under the names that GRID gave its operations. */
export interface Harvesting {
  getSourceForURL(uri: string): Promise<Source | undefined>;
  prepareJob(options?: JobOptions): Promise<Job>;
  /** Gives the source's id. The source keeps the content that it had. */
  assignProcessSource(jobId: string, source: SourceDescription): Promise<number>;
  /** Throws NO_CONTENT if those bytes are not stored. */
  assignExistingContentToProcessSource(jobId: string, sourceId: number, content: Digests): Promise<void>;
  /** Gives the URL to upload the bytes to. */
  assignContentToProcessSource(jobId: string, sourceId: number, content?: Digests): Promise<string>;
  assignProcessSourceWithContent(jobId: string, source: SourceDescription, content?: Digests): Promise<Assigned>;
  /** The same as a PUT to the URL. */
  upload(uploadUrl: string, body: Uint8Array | Blob | ByteStream): Promise<Fingerprint>;
  getAssignedSources(jobId: string): Promise<AssignedSource[]>;
  startJob(jobId: string): Promise<Job>;
  cancelPreparedJob(jobId: string): Promise<Job>;
  /** Also a job that is queued or running. What it has stored stays. */
  cancelJob(jobId: string): Promise<Job>;
  retryJob(jobId: string): Promise<Job>;
  cloneAndStartJob(jobId: string): Promise<Job>;
  getJob(jobId: string): Promise<Job | undefined>;
  /** Null for an id that names no job. */
  getJobStates(jobIds: readonly string[]): Promise<(JobState | null)[]>;
  listJobs(page?: PageRequest & { state?: JobState; parentId?: string }): Promise<Page<Job>>;
  /** Undefined when the queue has nothing to do. */
  claimJob(options?: { queue?: string; leaseSeconds?: number }): Promise<ClaimedJob | undefined>;
  /** With the lease, it also renews that. */
  updateJob(
    jobId: string,
    update: { lease?: string; leaseSeconds?: number; progress?: JobProgress; metadata?: Record<string, unknown> },
  ): Promise<Job>;
  storeProcessingResultsAndFinalizeJobs(results: readonly ProcessingResult[]): Promise<Job[]>;
}

/** What `open` and `connect` both give. */
export interface Repository extends Reads, Harvesting, Inspecting, AsyncDisposable {
  /** Files, folders, URLs, `npm:name@version` and `apt+URL`. */
  add(places: string | readonly string[], options?: AddOptions): Promise<AddResult>;
  /** An answer for each regular file at or below the paths. */
  check(paths: string | readonly string[], options?: CheckOptions): AsyncGenerator<CheckResult>;
  /** What on these systems is worth reading, most severe first. The summary comes last. */
  examine(evidence: string | readonly string[], options?: ExamineOptions): AsyncGenerator<ExaminationLine>;
  /** All that can be said of each file, folder's file or hash. Files are read here, and never sent to a server. */
  inspect(targets: string | readonly string[], options?: InspectOptions): AsyncGenerator<InspectResult>;
  upstreams: Upstreams;
  /** Gives a package of an older catalog its entries, from its stored file. False if it still has none. */
  learnEntries(name: string): Promise<boolean>;
  /** The stored bytes. The stream fails with CORRUPT_CONTENT before damaged bytes arrive whole. */
  get(hash: string, range?: ByteRange): Promise<ReadableStream<Uint8Array>>;
  /** `target` is a hash or a package's name. */
  changeTags(target: string, changes: TagChanges, options?: DryRun): Promise<TagResult>;
  /** The same, as one object. Undefined if the file now has no origin left. */
  tag(
    target: string,
    changes: TagChanges,
    options?: DryRun,
  ): Promise<((FileDetails | PackageDetails) & Omit<TagResult, "subject">) | undefined>;
  /** Sets metadata on a file or package. A null removes the name. */
  annotate(target: string, metadata: Record<string, unknown>): Promise<Metadata>;
  remove(name: string, options?: DryRun & { kind?: Removed["kind"] }): Promise<Removed>;
  import(source: ListSource, options?: ImportOptions): Promise<ImportResult>;
  /** A file at `output` appears whole or not at all. */
  export(
    output: string | ((chunk: Uint8Array | string) => Promise<void>),
    request: ExportRequest,
  ): Promise<ExportResult>;
  keys: {
    create(options: KeyOptions): Promise<NewKey>;
    list(): Promise<ApiKey[]>;
    revoke(idOrKey: string): Promise<ApiKey>;
  };
  users: {
    /** Also gives a user who exists a new password and role. */
    add(user: NewUser): Promise<User>;
    list(): Promise<User[]>;
    remove(name: string): Promise<User>;
  };
  /** Each file that became `bad`, or stopped being `bad` or `good`. */
  verdictEvents(request?: EventRequest): Promise<VerdictEvents>;
  /** Newest first. */
  auditLog(page?: PageRequest): Promise<Page<AuditEntry>>;
  close(): Promise<void>;
}

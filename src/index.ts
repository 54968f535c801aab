// `knowngood`: `open` and `connect`, with the types of all that they take and give.
// Whatever a release has exported here stays.

export type { Extensions } from "./app/library/extensions.ts";
export type { RelayoutOptions } from "./app/library/maintenance.ts";
export { type LocalRepository, type OpenOptions, open, restore } from "./app/library/open.ts";
export type {
  Algorithm,
  Digests,
  ErrorCode,
  Failure,
  Fingerprint,
  JobState,
  Metadata,
  MetadataValue,
  PackageEntry,
  Page,
  PageRequest,
  Role,
  Verdict,
  VerdictChange,
} from "./domain/index.ts";
export { itemsOf, KnownGoodError } from "./domain/index.ts";
export type { KeyOptions, NewKey, NewUser } from "./features/access/index.ts";
export type {
  ExaminationLine,
  ExaminationSummary,
  ExamineOptions,
  Finding,
  FindingGroup,
  FindingKind,
  Severity,
} from "./features/examine/index.ts";
export type { AddedPackage, AddOptions, AddResult } from "./features/ingest/index.ts";
export type {
  Coverage,
  Inspecting,
  Inspection,
  InspectOptions,
  InspectResult,
  Nearest,
  OneSignature,
  Signature,
  SignatureState,
  SimilarFile,
  SimilarOptions,
} from "./features/inspect/index.ts";
export type { Assigned, ClaimedJob, JobOptions, ProcessingResult, SourceDescription } from "./features/jobs/index.ts";
export type { Answer, BatchVerdict, LookupAnswer, LookupProvider, Sighting } from "./features/lookup/index.ts";
export { Progress } from "./features/scan/index.ts";
export type {
  Category,
  CategoryView,
  FileQuery,
  FoundFile,
  PackageQuery,
  SearchPage,
  TagQueryProvider,
} from "./features/search/index.ts";
export type { ExportRequest, ExportResult, ImportOptions, ImportResult } from "./features/sets/index.ts";
export type {
  BackupResult,
  Damage,
  GcOptions,
  GcResult,
  RelayoutResult,
  VerifyOptions,
  VerifyResult,
} from "./features/upkeep/index.ts";
export type { RefreshOptions, RefreshResult, Upstream, UpstreamOptions } from "./features/upstreams/index.ts";
export { type ConnectOptions, connect } from "./repository/remote/index.ts";
export type * from "./repository/types.ts";
export type {
  ApiKey,
  AssignedSource,
  AuditEntry,
  BadMember,
  Catalog,
  CatalogStats,
  Database,
  EntryPage,
  Job,
  JobProgress,
  Member,
  Source,
  User,
  VerdictEvent,
  VerdictEvents,
} from "./storage/catalog/index.ts";
export type { BlobDriver } from "./storage/store/index.ts";

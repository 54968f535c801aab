export type { KeyOptions, NewKey, NewUser } from "./access/index.ts";
export type {
  ApiKey,
  AssignedSource,
  AuditEntry,
  BadMember,
  Catalog,
  CatalogStats,
  Database,
  Job,
  JobProgress,
  Member,
  Source,
  User,
} from "./catalog/index.ts";
export { type ConnectOptions, connect } from "./client/index.ts";
export type {
  Algorithm,
  Digests,
  ErrorCode,
  Failure,
  Fingerprint,
  JobState,
  Metadata,
  MetadataValue,
  Page,
  PageRequest,
  Role,
  Verdict,
  VerdictChange,
} from "./domain/index.ts";
export { itemsOf, KnownGoodError } from "./domain/index.ts";
export type { AddedPackage, AddOptions, AddResult } from "./ingest/index.ts";
export type { Assigned, ClaimedJob, JobOptions, ProcessingResult, SourceDescription } from "./jobs/index.ts";
export type { Extensions } from "./library/extensions.ts";
export type { RelayoutOptions } from "./library/maintenance.ts";
export { type LocalRepository, type OpenOptions, open, restore } from "./library/open.ts";
export type { Answer, BatchVerdict, LookupAnswer, LookupProvider, Sighting } from "./lookup/index.ts";
export type * from "./repository/types.ts";
export { Progress } from "./scan/index.ts";
export type {
  Category,
  CategoryView,
  FileQuery,
  FoundFile,
  PackageQuery,
  SearchPage,
  TagQueryProvider,
} from "./search/index.ts";
export type { ExportRequest, ExportResult, ImportOptions, ImportResult } from "./sets/index.ts";
export type { BlobDriver } from "./store/index.ts";
export type {
  BackupResult,
  Damage,
  GcOptions,
  GcResult,
  RelayoutResult,
  VerifyOptions,
  VerifyResult,
} from "./upkeep/index.ts";

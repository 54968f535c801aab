// The catalog, which is the only truth: files, their origins and tags, jobs and the change log.
// Each query is written once for all engines. A write is one transaction, and an outage throws.

export type { AuditEntry } from "./audit.ts";
export type { CatalogCache } from "./cached/cache.ts";
export { type RegionName, regionNames } from "./cached/names.ts";
export { cachedCatalog } from "./cached/wrapper.ts";
export { type Catalog, catalogOn } from "./catalog.ts";
export type { Database } from "./database.ts";
export type { EntryPage } from "./entries.ts";
export { type Derived, Follower } from "./follower.ts";
export type { AssignedSource, Job, JobProgress, JobRow } from "./harvest/jobs.ts";
export type { Requester } from "./harvest/prepare.ts";
export { defaultQueue, type JobEnding, type QueuePolicy } from "./harvest/queue.ts";
export type { Provenance } from "./harvest/results.ts";
export type { Source, SourceInput } from "./harvest/sources.ts";
export type { Hold, Holder } from "./holds.ts";
export { type IdRange, inReads, mergedRanges } from "./id-ranges.ts";
export type { ApiKey } from "./keys.ts";
export type { Likeness, Unindexed } from "./likenesses.ts";
export type { MetadataChange } from "./metadata.ts";
export { heartbeatMs, type NodeReport, type NodeStatus, removeNode, reportNode } from "./nodes.ts";
export type { Change, LogPosition } from "./read/changes.ts";
export { type Member, type MemberRequest, pathWithin } from "./read/members.ts";
export type { Mention } from "./read/mentions.ts";
export type { NamedGroup, Origin, OriginKind } from "./read/origins.ts";
export type { PackageFilter } from "./read/package-search.ts";
export type { BadMember } from "./read/package-state.ts";
export { keyAfter, maxPageSize, pageOf, pageSize } from "./read/paging.ts";
export { type FileFacts, type FileRecord, originsPerRecord } from "./read/records.ts";
export type { FileFilter, TagSetCount, TimeRange } from "./read/search.ts";
export type { CatalogStats } from "./read/stats.ts";
export type { StoredFile } from "./upkeep/garbage.ts";
export type { User } from "./users.ts";
export { type Claim, type Description, type Draft, type DraftMember, DraftParts, type Part } from "./write/draft.ts";
export type { Differences, Published } from "./write/publish.ts";
export type { Root } from "./write/publish-origins.ts";
export { requestResolutionMs } from "./write/requests.ts";
export { type Actor, fullestOf, soleRecord, type TagChange } from "./write/tag-file.ts";

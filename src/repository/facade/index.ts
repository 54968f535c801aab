// All that a front may know: a `Facade`, which has no catalog, store or destination on it, and the terms that it uses.
// A front says who is calling; what that caller may vouch for is decided here. This file runs on any runtime.

export { type Caller, RateLimit, TooManyRequests } from "../../features/access/index.ts";
export type { Inspection } from "../../features/inspect/index.ts";
export {
  type Answer,
  type BatchVerdict,
  type LookupAnswer,
  type Match,
  maxHashesPerRequest,
  type Sighting,
} from "../../features/lookup/index.ts";
export type { FileQuery, FoundFile, SearchPage } from "../../features/search/index.ts";
export type {
  AuditEntry,
  BadMember,
  FileRecord,
  Job,
  Member,
  NamedGroup,
  Origin,
  Source,
} from "../../storage/catalog/index.ts";
export { invalidCaution } from "../../storage/digest-index/index.ts";
export type { ByteRange } from "../../storage/store/index.ts";
export type { Operations } from "../local.ts";
export { looksLikeDigest } from "../tagging.ts";
export type * from "../types.ts";
export type { Actor } from "./actor.ts";
export type { ReadFacade } from "./read-facade.ts";
export type { Records } from "./records.ts";
export type { ShownFile } from "./stored-tree.ts";
export type { Manifest, SubmittedList } from "./submissions/index.ts";
export type { Facade } from "./whole-facade.ts";

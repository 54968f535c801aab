import { sql } from "drizzle-orm";
import * as core from "drizzle-orm/sqlite-core";
import { index, primaryKey, snakeCase, uniqueIndex } from "drizzle-orm/sqlite-core";
import type { Role } from "../../../domain/index.ts";

// The source of migrations/libsql. Times are milliseconds since 1970. docs/internals/architecture.md explains the model.

// These take no name. A column's SQL name is its key in snake case, so it cannot change unseen by the compiler.
const integer = () => core.integer();
const text = () => core.text();
const blob = () => core.blob();
const oneOf = <Value extends string>(values: [Value, ...Value[]]) => core.text({ enum: values });

/** The format version, and the counters that ids come from. An id is never used twice. */
export const state = snakeCase.table("state", {
  name: text().primaryKey(),
  value: integer().notNull(),
});

/** One record per distinct combination of digests. */
export const files = snakeCase.table(
  "files",
  {
    id: integer().primaryKey(),
    sha256: blob(),
    sha1: blob(),
    md5: blob(),
    size: integer(),
    /** What its own origins gave it. Null once it has no origin left. */
    ownTagSetId: integer(),
    /** What it answers with, its kin included. Null if it has no origin, or a fuller record answers for it. */
    tagSetId: integer(),
    /** Its origin, if it has just one. Most files do, and this spares their lookups a search of `members`. */
    soleOriginId: integer(),
    stored: integer().notNull(),
    mediaType: text(),
    firstSeen: integer().notNull(),
    lastProcessed: integer().notNull(),
    /** Why it is `unknown` whatever its tags say, as bits: 1 it lies only inside bad files, 2 it holds one. */
    doubts: integer(),
  },
  (table) => [
    index("files_by_tag_set").on(table.tagSetId),
    index("files_stored").on(table.size).where(sql`stored = 1`),
  ],
);

/** Apart from `files`, so that noting a large batch of lookups does not rewrite that whole table. */
export const fileRequests = snakeCase.table("file_requests", {
  fileId: integer().primaryKey(),
  lastRequested: integer().notNull(),
});

/** The digests of a stored program that cost too much to compute while it is added. They follow from its bytes alone. */
export const likenesses = snakeCase.table("likenesses", {
  fileId: integer().primaryKey(),
  tlsh: blob(),
  authentihash: blob(),
});

/** A table rather than three indexes, so that a bulk write can fill it in sorted order. The length tells the algorithm. */
export const fileDigests = snakeCase.table(
  "file_digests",
  { digest: blob().notNull(), fileId: integer().notNull() },
  (table) => [primaryKey({ columns: [table.digest, table.fileId] })],
);

/** Each name that a file has as a member, with ASCII letters in lower case. */
export const fileNames = snakeCase.table(
  "file_names",
  { name: text().notNull(), fileId: integer().notNull() },
  (table) => [primaryKey({ columns: [table.name, table.fileId] })],
);

/** Pairs of records that share a SHA-256, or share a digest and disagree on none, in both directions. */
export const fileKin = snakeCase.table(
  "file_kin",
  { fileId: integer().notNull(), kinId: integer().notNull() },
  (table) => [primaryKey({ columns: [table.fileId, table.kinId] })],
);

/** Interned. A set's tags never change, so its id stands for its verdict. Id 0 is the empty set. */
export const tagSets = snakeCase.table(
  "tag_sets",
  {
    id: integer().primaryKey(),
    /** Sorted and joined by spaces. */
    tags: text().notNull(),
    caution: integer().notNull(),
    fileCount: integer().notNull(),
  },
  (table) => [uniqueIndex("tag_sets_by_tags").on(table.tags)],
);

export const vendors = snakeCase.table(
  "vendors",
  {
    id: integer().primaryKey(),
    name: text().notNull(),
    nameKey: text().notNull(),
    displayName: text(),
  },
  (table) => [uniqueIndex("vendors_by_name").on(table.nameKey)],
);

export const families = snakeCase.table(
  "families",
  {
    id: integer().primaryKey(),
    vendorId: integer().notNull(),
    name: text().notNull(),
    nameKey: text().notNull(),
    displayName: text(),
  },
  (table) => [
    uniqueIndex("families_by_name").on(table.nameKey),
    index("families_by_vendor").on(table.vendorId, table.nameKey),
  ],
);

/** Whatever gives tags: a package, a hash set, a job or a person. */
export const origins = snakeCase.table(
  "origins",
  {
    id: integer().primaryKey(),
    kind: oneOf(["package", "set", "job", "person"]).notNull(),
    name: text().notNull(),
    nameKey: text().notNull(),
    displayName: text(),
    familyId: integer(),
    /** The package or set that this package came inside, or 0. */
    parentId: integer().notNull(),
    rootId: integer().notNull(),
    /** Its package file's path in the root, or its product code in a set. */
    mount: text().notNull(),
    /** The tags that it was added with. */
    givenTagSetId: integer().notNull(),
    /** Those, with its parent's and with `package_tags`. */
    tagSetId: integer().notNull(),
    passedTagSetId: integer().notNull(),
    /** Its members, with those of the packages inside it. */
    memberCount: integer().notNull(),
    /** 0 while only callers who may not vouch have touched it. */
    curated: integer().notNull(),
    /** Why it is not complete. */
    problem: text(),
    firstSeen: integer().notNull(),
    lastProcessed: integer().notNull(),
    lastRequested: integer(),
    /** 1 for a package that is tagged `infected`, or came inside one. It speaks for none of its files. */
    muted: integer(),
    /** Who added it last. One who may not vouch for files replaces only their own. */
    owner: text(),
    /** The SHA-256 of the URI that it came from, in hex. Null if that is not known, or if there were several. */
    sourceKey: text(),
    /** The key of the name that format 1 gave such a package. It still finds it, unless another has that name. */
    formerNameKey: text(),
  },
  (table) => [
    index("origins_by_name").on(table.kind, table.nameKey),
    uniqueIndex("origins_top_level").on(table.kind, table.nameKey).where(sql`parent_id = 0`),
    index("origins_by_root").on(table.rootId),
    index("origins_by_tag_set").on(table.tagSetId),
    index("origins_by_family").on(table.familyId, table.nameKey),
    index("origins_by_source").on(table.sourceKey).where(sql`source_key is not null`),
    index("origins_by_former_name").on(table.formerNameKey).where(sql`former_name_key is not null`),
  ],
);

/** An origin speaks of a file. */
export const members = snakeCase.table(
  "members",
  {
    originId: integer().notNull(),
    /** 0 is the package file; a package's members follow in path order. Jobs and persons use the file's id. */
    position: integer().notNull(),
    fileId: integer().notNull(),
    /** The path in the root is `folder` followed by `name`. */
    folder: text().notNull(),
    name: text().notNull(),
    /** 1 if it lies inside another member. From a person: 1 if they said `known`, which stands without a tag. */
    nested: integer().notNull(),
    /** Tags for this file alone, beside those that the origin passes to all. */
    tagSetId: integer().notNull(),
    /** The innermost archive that it was unpacked from. */
    archiveId: integer(),
  },
  (table) => [
    primaryKey({ columns: [table.originId, table.position] }),
    index("members_by_file").on(table.fileId, table.originId, table.position, table.tagSetId),
  ],
);

/** A package's links, modes, owners and control files. No query looks into them, so they lie in compressed pages. */
export const entryPages = snakeCase.table(
  "entry_pages",
  {
    originId: integer().notNull(),
    page: integer().notNull(),
    /** JSON, deflated, in base64. */
    entries: text().notNull(),
  },
  (table) => [primaryKey({ columns: [table.originId, table.page] })],
);

/** Each file that was unpacked for a package: its own, and those inside, whether they name themselves or not. */
export const archives = snakeCase.table(
  "archives",
  {
    id: integer().primaryKey(),
    rootId: integer().notNull(),
    /** The archive that it lies in. */
    parentId: integer(),
    fileId: integer().notNull(),
    /** 1 if its file is `bad`, or that of an archive around it. It then speaks for none of its members. */
    bad: integer().notNull(),
  },
  (table) => [index("archives_by_root").on(table.rootId, table.bad), index("archives_by_file").on(table.fileId)],
);

/** Each member that is `bad`, under the file of each archive around it. */
export const badMembers = snakeCase.table(
  "bad_members",
  {
    holderId: integer().notNull(),
    originId: integer().notNull(),
    position: integer().notNull(),
    fileId: integer().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.holderId, table.originId, table.position] }),
    index("bad_members_by_file").on(table.fileId),
  ],
);

/** Tags that a curator struck from what one package or set gives one file. */
export const withheldTags = snakeCase.table(
  "withheld_tags",
  {
    fileId: integer().notNull(),
    originId: integer().notNull(),
    tagSetId: integer().notNull(),
  },
  (table) => [primaryKey({ columns: [table.fileId, table.originId] })],
);

/** Tags that a job or a person gave a package. They outlast processing it again. */
export const packageTags = snakeCase.table(
  "package_tags",
  {
    packageId: integer().notNull(),
    tag: text().notNull(),
    originId: integer().notNull(),
  },
  (table) => [primaryKey({ columns: [table.packageId, table.tag, table.originId] })],
);

export const metadata = snakeCase.table(
  "metadata",
  {
    subject: oneOf(["file", "origin", "source", "job"]).notNull(),
    subjectId: integer().notNull(),
    name: text().notNull(),
    /** JSON. */
    value: text().notNull(),
  },
  (table) => [primaryKey({ columns: [table.subject, table.subjectId, table.name] })],
);

/** The change log. `seq` has no gaps. */
export const changes = snakeCase.table("changes", {
  seq: integer().primaryKey(),
  /** Random per transaction, so that a reader can tell this history from that of a restored or different catalog. */
  stamp: integer().notNull(),
  at: integer().notNull(),
  topic: text().notNull(),
  firstId: integer().notNull(),
  lastId: integer().notNull(),
});

export const apiKeys = snakeCase.table(
  "api_keys",
  {
    id: text().primaryKey(),
    secretSha256: blob().notNull(),
    role: text().$type<Role>().notNull(),
    label: text(),
    /** Requests a second. Null leaves it to the setting `rate_limit`. */
    rateLimit: integer(),
    createdAt: integer().notNull(),
    revokedAt: integer(),
  },
  (table) => [uniqueIndex("api_keys_by_secret").on(table.secretSha256)],
);

/** Keys that all nodes share, such as the one that signs upload URLs. */
export const secrets = snakeCase.table("secrets", {
  name: text().primaryKey(),
  value: text().notNull(),
});

export const sources = snakeCase.table(
  "sources",
  {
    id: integer().primaryKey(),
    uri: text().notNull(),
    lastModified: integer(),
    contentTag: text(),
    /** Its current content. */
    fileId: integer(),
    /** 1 if that content was named by someone who may vouch for files. */
    curated: integer().notNull(),
    /** Set while the content and the validators come from one download of our own: the options it was added with. */
    fetchedAs: text(),
    /** The package that was made from it at `last_processed`. */
    packageId: integer(),
    firstSeen: integer().notNull(),
    lastProcessed: integer(),
  },
  (table) => [uniqueIndex("sources_by_uri").on(table.uri)],
);

/** The places that a curator trusts to supply packages. */
export const upstreams = snakeCase.table("upstreams", {
  nameKey: text().primaryKey(),
  name: text().notNull(),
  place: text().notNull(),
  /** JSON, with the keys that must have signed. */
  options: text().notNull(),
  addedAt: integer().notNull(),
  /** JSON: what the last visits left behind. */
  state: text(),
  /** These three are for one that a server refreshes. */
  everySeconds: integer(),
  dueAt: integer(),
  jobUuid: text(),
});

/** Each file that became `bad`, or stopped being `bad` or `good`. It has the digests, since `gc` may take the record. */
export const verdictEvents = snakeCase.table("verdict_events", {
  id: integer().primaryKey(),
  at: integer().notNull(),
  sha256: blob(),
  sha1: blob(),
  md5: blob(),
  /** Cautions. */
  was: integer().notNull(),
  became: integer().notNull(),
});

/** How far each receiver has been told of those. */
export const webhooks = snakeCase.table("webhooks", {
  id: text().primaryKey(),
  delivered: integer().notNull(),
  dueAt: integer().notNull(),
  failures: integer().notNull(),
  error: text(),
});

/** Every source that a file ever came from. */
export const fileSources = snakeCase.table(
  "file_sources",
  { fileId: integer().notNull(), sourceId: integer().notNull() },
  (table) => [primaryKey({ columns: [table.fileId, table.sourceId] })],
);

export const jobs = snakeCase.table(
  "jobs",
  {
    id: integer().primaryKey(),
    /** The id that callers see. */
    uuid: text().notNull(),
    parentUuid: text(),
    queue: text().notNull(),
    state: oneOf(["prepared", "queued", "running", "finished", "failed", "cancelled"]).notNull(),
    owner: text().notNull(),
    curated: integer().notNull(),
    /** JSON, as are `progress` and `error`. */
    options: text().notNull(),
    progress: text(),
    error: text(),
    attempts: integer().notNull(),
    lease: text(),
    /** When a prepared job expires, a queued one may start, or a running one loses its lease. */
    dueAt: integer(),
    createdAt: integer().notNull(),
    updatedAt: integer().notNull(),
    /** JSON: the verdicts that it changed, and its notes. */
    report: text(),
  },
  (table) => [uniqueIndex("jobs_by_uuid").on(table.uuid), index("jobs_due").on(table.state, table.dueAt)],
);

export const jobSources = snakeCase.table(
  "job_sources",
  {
    jobId: integer().notNull(),
    sourceId: integer().notNull(),
    /** JSON: the digests of the content that is still to be uploaded. */
    announced: text(),
    /** Fixed when assigned, so that a later change to the source does not change the job. */
    fileId: integer(),
    curated: integer().notNull(),
    /** The package that this job made of it. Set in the same transaction, so a retry does not make it again. */
    packageName: text(),
  },
  (table) => [primaryKey({ columns: [table.jobId, table.sourceId] }), index("job_sources_by_file").on(table.fileId)],
);

export const users = snakeCase.table("users", {
  nameKey: text().primaryKey(),
  name: text().notNull(),
  role: text().$type<Role>().notNull(),
  /** Argon2id, in PHC form. */
  passwordHash: text().notNull(),
  /** Only for users enabled for SMB, and encrypted under a key that is not in the catalog. */
  sealedNtHash: text(),
  createdAt: integer().notNull(),
  updatedAt: integer().notNull(),
});

/** Who changed tags, keys and users. Unlike the change log it is never trimmed. */
export const auditLog = snakeCase.table("audit_log", {
  id: integer().primaryKey(),
  at: integer().notNull(),
  actor: text().notNull(),
  action: text().notNull(),
  subject: text().notNull(),
  /** JSON. */
  details: text().notNull(),
});

/** The number of files at the end of each day on which it changed. */
export const growth = snakeCase.table("growth", {
  /** Days since 1970, in UTC. */
  day: integer().primaryKey(),
  files: integer().notNull(),
});

/** The servers on this catalog. Each writes its own row every few seconds. */
export const nodes = snakeCase.table("nodes", {
  id: text().primaryKey(),
  /** JSON. */
  report: text().notNull(),
  /** How far it has followed the change log. */
  seq: integer().notNull(),
  seenAt: integer().notNull(),
});

/** Work that other writers must stay clear of: a collection of garbage, or content on its way to being named. */
export const holds = snakeCase.table("holds", {
  id: text().primaryKey(),
  kind: text().notNull(),
  /** The machine and process, so that a process on the same machine can tell that it has died. */
  holder: text(),
  expiresAt: integer().notNull(),
});

/** Uploaded content that no origin speaks of yet, which the collector must leave for now. */
export const pins = snakeCase.table("pins", {
  fileId: integer().primaryKey(),
  expiresAt: integer().notNull(),
});

/** Web sessions are signed cookies. One that was signed out of is refused until it would have expired. */
export const endedSessions = snakeCase.table("ended_sessions", {
  id: text().primaryKey(),
  expiresAt: integer().notNull(),
});

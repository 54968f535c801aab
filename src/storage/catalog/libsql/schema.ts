import { sql } from "drizzle-orm";
import { blob, index, integer, primaryKey, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";

// The source of migrations/libsql. Times are milliseconds since 1970. docs/internals/architecture.md explains the model.

/** The format version, and the counters that ids come from. An id is never used twice. */
export const state = sqliteTable("state", {
  name: text("name").primaryKey(),
  value: integer("value").notNull(),
});

/** One record per distinct combination of digests. */
export const files = sqliteTable(
  "files",
  {
    id: integer("id").primaryKey(),
    sha256: blob("sha256"),
    sha1: blob("sha1"),
    md5: blob("md5"),
    size: integer("size"),
    /** What its own origins gave it. Null once it has no origin left. */
    ownTagSetId: integer("own_tag_set_id"),
    /** What it answers with, its kin included. Null if it has no origin, or a fuller record answers for it. */
    tagSetId: integer("tag_set_id"),
    /** Its origin, if it has just one. Most files do, and this spares their lookups a search of `members`. */
    soleOriginId: integer("sole_origin_id"),
    stored: integer("stored").notNull(),
    mediaType: text("media_type"),
    firstSeen: integer("first_seen").notNull(),
    lastProcessed: integer("last_processed").notNull(),
    /** Why it is `unknown` whatever its tags say, as bits: 1 it lies only inside bad files, 2 it holds one. */
    doubts: integer("doubts"),
  },
  (table) => [
    index("files_by_tag_set").on(table.tagSetId),
    index("files_stored").on(table.size).where(sql`stored = 1`),
  ],
);

/** Apart from `files`, so that noting a large batch of lookups does not rewrite that whole table. */
export const fileRequests = sqliteTable("file_requests", {
  fileId: integer("file_id").primaryKey(),
  lastRequested: integer("last_requested").notNull(),
});

/** A table rather than three indexes, so that a bulk write can fill it in sorted order. The length tells the algorithm. */
export const fileDigests = sqliteTable(
  "file_digests",
  { digest: blob("digest").notNull(), fileId: integer("file_id").notNull() },
  (table) => [primaryKey({ columns: [table.digest, table.fileId] })],
);

/** Each name that a file has as a member, with ASCII letters in lower case. */
export const fileNames = sqliteTable(
  "file_names",
  { name: text("name").notNull(), fileId: integer("file_id").notNull() },
  (table) => [primaryKey({ columns: [table.name, table.fileId] })],
);

/** Pairs of records that share a SHA-256, or share a digest and disagree on none, in both directions. */
export const fileKin = sqliteTable(
  "file_kin",
  { fileId: integer("file_id").notNull(), kinId: integer("kin_id").notNull() },
  (table) => [primaryKey({ columns: [table.fileId, table.kinId] })],
);

/** Interned. A set's tags never change, so its id stands for its verdict. Id 0 is the empty set. */
export const tagSets = sqliteTable(
  "tag_sets",
  {
    id: integer("id").primaryKey(),
    /** Sorted and joined by spaces. */
    tags: text("tags").notNull(),
    caution: integer("caution").notNull(),
    fileCount: integer("file_count").notNull(),
  },
  (table) => [uniqueIndex("tag_sets_by_tags").on(table.tags)],
);

export const vendors = sqliteTable(
  "vendors",
  {
    id: integer("id").primaryKey(),
    name: text("name").notNull(),
    nameKey: text("name_key").notNull(),
    displayName: text("display_name"),
  },
  (table) => [uniqueIndex("vendors_by_name").on(table.nameKey)],
);

export const families = sqliteTable(
  "families",
  {
    id: integer("id").primaryKey(),
    vendorId: integer("vendor_id").notNull(),
    name: text("name").notNull(),
    nameKey: text("name_key").notNull(),
    displayName: text("display_name"),
  },
  (table) => [
    uniqueIndex("families_by_name").on(table.nameKey),
    index("families_by_vendor").on(table.vendorId, table.nameKey),
  ],
);

/** Whatever gives tags: a package, a hash set, a job or a person. */
export const origins = sqliteTable(
  "origins",
  {
    id: integer("id").primaryKey(),
    kind: text("kind", { enum: ["package", "set", "job", "person"] }).notNull(),
    name: text("name").notNull(),
    nameKey: text("name_key").notNull(),
    displayName: text("display_name"),
    familyId: integer("family_id"),
    /** The package or set that this package came inside, or 0. */
    parentId: integer("parent_id").notNull(),
    rootId: integer("root_id").notNull(),
    /** Its package file's path in the root, or its product code in a set. */
    mount: text("mount").notNull(),
    /** The tags that it was added with. */
    givenTagSetId: integer("given_tag_set_id").notNull(),
    /** Those, with its parent's and with `package_tags`. */
    tagSetId: integer("tag_set_id").notNull(),
    passedTagSetId: integer("passed_tag_set_id").notNull(),
    /** Its members, with those of the packages inside it. */
    memberCount: integer("member_count").notNull(),
    /** 0 while only callers who may not vouch have touched it. */
    curated: integer("curated").notNull(),
    /** Why it is not complete. */
    problem: text("problem"),
    firstSeen: integer("first_seen").notNull(),
    lastProcessed: integer("last_processed").notNull(),
    lastRequested: integer("last_requested"),
    /** 1 for a package that is tagged `infected`, or came inside one. It speaks for none of its files. */
    muted: integer("muted"),
    /** Who added it last. One who may not vouch for files replaces only their own. */
    owner: text("owner"),
    /** The SHA-256 of the URI that it came from, in hex. Null if that is not known, or if there were several. */
    sourceKey: text("source_key"),
    /** The key of the name that format 1 gave such a package. It still finds it, unless another has that name. */
    formerNameKey: text("former_name_key"),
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
export const members = sqliteTable(
  "members",
  {
    originId: integer("origin_id").notNull(),
    /** 0 is the package file; a package's members follow in path order. Jobs and persons use the file's id. */
    position: integer("position").notNull(),
    fileId: integer("file_id").notNull(),
    /** The path in the root is `folder` followed by `name`. */
    folder: text("folder").notNull(),
    name: text("name").notNull(),
    /** 1 if it lies inside another member. From a person: 1 if they said `known`, which stands without a tag. */
    nested: integer("nested").notNull(),
    /** Tags for this file alone, beside those that the origin passes to all. */
    tagSetId: integer("tag_set_id").notNull(),
    /** The innermost archive that it was unpacked from. */
    archiveId: integer("archive_id"),
  },
  (table) => [
    primaryKey({ columns: [table.originId, table.position] }),
    index("members_by_file").on(table.fileId, table.originId, table.position, table.tagSetId),
  ],
);

/** Each file that was unpacked for a package: its own, and those inside, whether they name themselves or not. */
export const archives = sqliteTable(
  "archives",
  {
    id: integer("id").primaryKey(),
    rootId: integer("root_id").notNull(),
    /** The archive that it lies in. */
    parentId: integer("parent_id"),
    fileId: integer("file_id").notNull(),
    /** 1 if its file is `bad`, or that of an archive around it. It then speaks for none of its members. */
    bad: integer("bad").notNull(),
  },
  (table) => [index("archives_by_root").on(table.rootId, table.bad), index("archives_by_file").on(table.fileId)],
);

/** Each member that is `bad`, under the file of each archive around it. */
export const badMembers = sqliteTable(
  "bad_members",
  {
    holderId: integer("holder_id").notNull(),
    originId: integer("origin_id").notNull(),
    position: integer("position").notNull(),
    fileId: integer("file_id").notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.holderId, table.originId, table.position] }),
    index("bad_members_by_file").on(table.fileId),
  ],
);

/** Tags that a curator struck from what one package or set gives one file. */
export const withheldTags = sqliteTable(
  "withheld_tags",
  {
    fileId: integer("file_id").notNull(),
    originId: integer("origin_id").notNull(),
    tagSetId: integer("tag_set_id").notNull(),
  },
  (table) => [primaryKey({ columns: [table.fileId, table.originId] })],
);

/** Tags that a job or a person gave a package. They outlast processing it again. */
export const packageTags = sqliteTable(
  "package_tags",
  {
    packageId: integer("package_id").notNull(),
    tag: text("tag").notNull(),
    originId: integer("origin_id").notNull(),
  },
  (table) => [primaryKey({ columns: [table.packageId, table.tag, table.originId] })],
);

export const metadata = sqliteTable(
  "metadata",
  {
    subject: text("subject", { enum: ["file", "origin", "source", "job"] }).notNull(),
    subjectId: integer("subject_id").notNull(),
    name: text("name").notNull(),
    /** JSON. */
    value: text("value").notNull(),
  },
  (table) => [primaryKey({ columns: [table.subject, table.subjectId, table.name] })],
);

/** The change log. `seq` has no gaps. */
export const changes = sqliteTable("changes", {
  seq: integer("seq").primaryKey(),
  /** Random per transaction, so that a reader can tell this history from that of a restored or different catalog. */
  stamp: integer("stamp").notNull(),
  at: integer("at").notNull(),
  topic: text("topic").notNull(),
  firstId: integer("first_id").notNull(),
  lastId: integer("last_id").notNull(),
});

export const apiKeys = sqliteTable(
  "api_keys",
  {
    id: text("id").primaryKey(),
    secretSha256: blob("secret_sha256").notNull(),
    role: text("role").notNull(),
    label: text("label"),
    /** Requests a second. Null leaves it to the setting `rate_limit`. */
    rateLimit: integer("rate_limit"),
    createdAt: integer("created_at").notNull(),
    revokedAt: integer("revoked_at"),
  },
  (table) => [uniqueIndex("api_keys_by_secret").on(table.secretSha256)],
);

/** Keys that all nodes share, such as the one that signs upload URLs. */
export const secrets = sqliteTable("secrets", {
  name: text("name").primaryKey(),
  value: text("value").notNull(),
});

export const sources = sqliteTable(
  "sources",
  {
    id: integer("id").primaryKey(),
    uri: text("uri").notNull(),
    lastModified: integer("last_modified"),
    contentTag: text("content_tag"),
    /** Its current content. */
    fileId: integer("file_id"),
    /** 1 if that content was named by someone who may vouch for files. */
    curated: integer("curated").notNull(),
    /** Set while the content and the validators come from one download of our own: the options it was added with. */
    fetchedAs: text("fetched_as"),
    /** The package that was made from it at `last_processed`. */
    packageId: integer("package_id"),
    firstSeen: integer("first_seen").notNull(),
    lastProcessed: integer("last_processed"),
  },
  (table) => [uniqueIndex("sources_by_uri").on(table.uri)],
);

/** Every source that a file ever came from. */
export const fileSources = sqliteTable(
  "file_sources",
  { fileId: integer("file_id").notNull(), sourceId: integer("source_id").notNull() },
  (table) => [primaryKey({ columns: [table.fileId, table.sourceId] })],
);

export const jobs = sqliteTable(
  "jobs",
  {
    id: integer("id").primaryKey(),
    /** The id that callers see. */
    uuid: text("uuid").notNull(),
    parentUuid: text("parent_uuid"),
    queue: text("queue").notNull(),
    state: text("state", { enum: ["prepared", "queued", "running", "finished", "failed", "cancelled"] }).notNull(),
    owner: text("owner").notNull(),
    curated: integer("curated").notNull(),
    /** JSON, as are `progress` and `error`. */
    options: text("options").notNull(),
    progress: text("progress"),
    error: text("error"),
    attempts: integer("attempts").notNull(),
    lease: text("lease"),
    /** When a prepared job expires, a queued one may start, or a running one loses its lease. */
    dueAt: integer("due_at"),
    createdAt: integer("created_at").notNull(),
    updatedAt: integer("updated_at").notNull(),
    /** JSON: the verdicts that it changed, and its notes. */
    report: text("report"),
  },
  (table) => [uniqueIndex("jobs_by_uuid").on(table.uuid), index("jobs_due").on(table.state, table.dueAt)],
);

export const jobSources = sqliteTable(
  "job_sources",
  {
    jobId: integer("job_id").notNull(),
    sourceId: integer("source_id").notNull(),
    /** JSON: the digests of the content that is still to be uploaded. */
    announced: text("announced"),
    /** Fixed when assigned, so that a later change to the source does not change the job. */
    fileId: integer("file_id"),
    curated: integer("curated").notNull(),
    /** The package that this job made of it. Set in the same transaction, so a retry does not make it again. */
    packageName: text("package_name"),
  },
  (table) => [primaryKey({ columns: [table.jobId, table.sourceId] }), index("job_sources_by_file").on(table.fileId)],
);

export const users = sqliteTable("users", {
  nameKey: text("name_key").primaryKey(),
  name: text("name").notNull(),
  role: text("role").notNull(),
  /** Argon2id, in PHC form. */
  passwordHash: text("password_hash").notNull(),
  /** Only for users enabled for SMB, and encrypted under a key that is not in the catalog. */
  sealedNtHash: text("sealed_nt_hash"),
  createdAt: integer("created_at").notNull(),
  updatedAt: integer("updated_at").notNull(),
});

/** Who changed tags, keys and users. Unlike the change log it is never trimmed. */
export const auditLog = sqliteTable("audit_log", {
  id: integer("id").primaryKey(),
  at: integer("at").notNull(),
  actor: text("actor").notNull(),
  action: text("action").notNull(),
  subject: text("subject").notNull(),
  /** JSON. */
  details: text("details").notNull(),
});

/** The number of files at the end of each day on which it changed. */
export const growth = sqliteTable("growth", {
  /** Days since 1970, in UTC. */
  day: integer("day").primaryKey(),
  files: integer("files").notNull(),
});

/** The servers on this catalog. Each writes its own row every few seconds. */
export const nodes = sqliteTable("nodes", {
  id: text("id").primaryKey(),
  /** JSON. */
  report: text("report").notNull(),
  /** How far it has followed the change log. */
  seq: integer("seq").notNull(),
  seenAt: integer("seen_at").notNull(),
});

/** Work that other writers must stay clear of: a collection of garbage, or content on its way to being named. */
export const holds = sqliteTable("holds", {
  id: text("id").primaryKey(),
  kind: text("kind").notNull(),
  /** The machine and process, so that a process on the same machine can tell that it has died. */
  holder: text("holder"),
  expiresAt: integer("expires_at").notNull(),
});

/** Uploaded content that no origin speaks of yet, which the collector must leave for now. */
export const pins = sqliteTable("pins", {
  fileId: integer("file_id").primaryKey(),
  expiresAt: integer("expires_at").notNull(),
});

/** Web sessions are signed cookies. One that was signed out of is refused until it would have expired. */
export const endedSessions = sqliteTable("ended_sessions", {
  id: text("id").primaryKey(),
  expiresAt: integer("expires_at").notNull(),
});

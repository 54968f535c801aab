import { z } from "@hono/zod-openapi";
import { algorithms, type ErrorCode, jobStates, type Metadata, roles, verdicts } from "../../domain/index.ts";

// The shapes in /openapi.json. Requests are checked against them; the compiler checks replies against them.

const time = z.string().openapi({ format: "date-time" });
const strings = z.array(z.string());
// The casts in this file tell the compiler more than /openapi.json promises.
const trueOrAbsent = (z.boolean() as z.ZodType<true, true>).optional();
const errorCode = z.string() as z.ZodType<ErrorCode, ErrorCode>;

export const text = z.string();
export const binary = z.string().openapi({ format: "binary" });
export const octets = { "application/octet-stream": binary };
export const verdict = z.enum(verdicts).openapi("Verdict");
export const digests = z.object({ sha256: z.string(), sha1: z.string(), md5: z.string() }).partial();
export const fingerprint = digests.required().extend({ size: z.int().min(0) });
export const hex = (digits: number) => z.string().regex(new RegExp(`^(?!0+$)[0-9a-f]{${digits}}$`));
export const hashedContent = z.object({ sha256: hex(64), sha1: hex(40), md5: hex(32), size: z.int().min(0) });
export const givenVerdict = z.enum(["good", "known", "bad"]);
export const verdictChanges = z
  .array(z.object({ from: verdict, to: verdict, count: z.int(), examples: strings.optional() }))
  .openapi("VerdictChanges", {
    description: "How many files went from one verdict to another, with examples of those that left bad.",
  });
const badMembers = z.array(z.object({ path: z.string(), sha256: z.string() }));
export const metadata = z.record(z.string(), z.unknown()).openapi("Metadata", {
  description: 'Each value is a string, number, boolean, {"date": ISO 8601}, {"bytes": base64}, or a list of them.',
});
export const storedMetadata = metadata as z.ZodType<Metadata, Metadata>;
export const failure = z.object({ code: errorCode, message: z.string() }).openapi("Failure");
export const problem = z
  .object({ type: z.string(), title: z.string(), status: z.int(), detail: z.string(), code: z.string() })
  .openapi("Problem");

/** For a reply that /openapi.json describes only as "and more integers", a type that TypeScript cannot express. */
export const withMoreIntegers = <Reply>(schema: z.ZodObject) =>
  schema.catchall(z.int()) as z.ZodType as z.ZodType<Reply>;

export const flag = z.enum(["true", "false", "1", "0", ""]).transform((word) => word !== "false" && word !== "0");
export const dryRun = z.object({ dryRun: flag.optional() });
export const paging = z.object({ cursor: z.string().optional(), limit: z.coerce.number().optional() });
export const pageOf = <Item extends z.ZodType>(item: Item) =>
  z.object({ items: z.array(item), next: z.string().nullable() });
export const searchPageOf = <Item extends z.ZodType>(item: Item) =>
  pageOf(item).extend({ total: z.int().optional(), facets: z.record(z.string(), z.int()).optional() });
export const searching = paging.extend({
  match: z.string().optional(),
  category: z.string().optional(),
  since: z.string().optional(),
  until: z.string().optional(),
  by: z.enum(["firstSeen", "lastProcessed", "lastRequested"]).optional(),
  count: flag.optional(),
});

export const answer = digests
  .extend({
    verdict,
    pureWhite: z.boolean().optional(),
    matchedBy: z.enum(algorithms).optional(),
    size: z.int().optional(),
    tags: strings,
    packages: strings,
    sets: strings.optional(),
    moreOrigins: trueOrAbsent,
    collision: trueOrAbsent,
    insideBad: trueOrAbsent,
    badMembers: badMembers.optional(),
    knownAs: strings.optional(),
  })
  .openapi("Answer");
const times = { firstSeen: time, lastProcessed: time, lastRequested: time.optional() };
export const foundFile = answer
  .extend({ stored: z.boolean(), mediaType: z.string().optional(), ...times })
  .openapi("FoundFile");
export const fileOrigin = z
  .object({
    kind: z.enum(["package", "set", "job", "person"]),
    name: z.string(),
    path: z.string().optional(),
    fullPath: z.string().optional(),
    isPackageFile: trueOrAbsent,
    inside: z.string().optional(),
    tags: strings,
    withheld: strings.optional(),
    insideBad: trueOrAbsent,
  })
  .openapi("FileOrigin");
export const fileDetails = foundFile
  .extend({ categories: strings, metadata: storedMetadata, origins: z.array(fileOrigin) })
  .openapi("File");
export const member = digests
  .extend({
    path: z.string(),
    verdict,
    size: z.int().optional(),
    tags: strings,
    directTags: strings,
    stored: z.boolean(),
    mediaType: z.string().optional(),
    nested: z.boolean(),
  })
  .openapi("Member");

export const setInfo = z.object({ name: z.string(), tags: strings, memberCount: z.int(), ...times }).openapi("HashSet");
export const packageInfo = setInfo
  .extend({
    displayName: z.string(),
    vendor: z.string(),
    family: z.string(),
    version: z.string().optional(),
    complete: z.boolean(),
    problem: z.string().optional(),
  })
  .openapi("PackageSummary");
export const packageDetails = packageInfo
  .extend({
    verdict,
    purl: z.string().optional(),
    inside: z.string().optional(),
    file: digests.extend({ name: z.string(), size: z.int().optional() }).optional(),
    categories: strings,
    metadata: storedMetadata,
  })
  .openapi("Package");
export const group = z.object({ name: z.string(), displayName: z.string().optional() });
export const differences = z.object({ added: z.int(), removed: z.int(), modified: z.int(), renamed: z.int() });
export const removed = z.object({
  kind: z.enum(["package", "set"]),
  name: z.string(),
  members: z.int(),
  forgotten: z.int(),
  verdictChanges,
});
export const packageOptions = z
  .strictObject({
    package: z.string(),
    displayName: z.string().max(1000),
    tags: strings.max(100),
    verdict: givenVerdict,
    defaultVerdict: z.enum(["good", "known"]),
    metadata,
    unpack: z.boolean(),
    replace: z.boolean(),
  })
  .partial();
export const packageEntry = z
  .object({
    path: z.string(),
    kind: z.enum(["file", "folder", "symlink", "special", "control"]),
    mode: z.int().optional(),
    uid: z.number().optional(),
    gid: z.number().optional(),
    user: z.string().optional(),
    group: z.string().optional(),
    capabilities: z.string().optional(),
    target: z.string().optional(),
    sha256: z.string().optional(),
    script: z.string().optional(),
    config: z.boolean().optional(),
    volatile: z.boolean().optional(),
  })
  .openapi("PackageEntry");
export const packageHeader = packageOptions.extend({
  uri: z.string().max(4096).optional(),
  label: z.string().max(4096),
  isFolder: z.boolean(),
  content: z.boolean().optional(),
});
export const notOpened = z.object({
  count: z.int(),
  examples: z.array(z.object({ path: z.string(), error: failure })).max(100),
});
export const addedPackage = z
  .object({
    name: z.string(),
    members: z.int(),
    newFiles: z.int(),
    tags: strings,
    verdict,
    verdictChanges,
    badFiles: z.object({ count: z.int(), examples: badMembers }).optional(),
    notes: strings,
    notOpened: notOpened.optional(),
    replaced: differences.optional(),
    problem: z.string().optional(),
    file: fingerprint.optional(),
  })
  .openapi("AddedPackage");

/** Harvesters written in other languages send null for what they do not have. */
export const orAbsent = <Schema extends z.ZodType>(schema: Schema) =>
  schema.nullish().transform((value) => value ?? undefined);
export const sourceInput = z.object({
  uri: z.string(),
  lastModified: orAbsent(z.union([z.string(), z.number()])),
  contentTag: orAbsent(z.string().max(1000)),
  metadata: orAbsent(metadata),
});
export const source = z
  .object({
    id: z.int(),
    uri: z.string(),
    lastModified: time.optional(),
    contentTag: z.string().optional(),
    metadata: storedMetadata,
    content: fingerprint.extend({ stored: z.boolean() }).optional(),
    package: z.string().optional(),
    fetchedAs: z.string().optional(),
    firstSeen: time,
    lastProcessed: time.optional(),
  })
  .openapi("Source");
export const assignedSource = source.extend({
  announced: digests.optional(),
  curated: z.boolean(),
  processed: z.boolean(),
});
export const jobState = z.enum(jobStates);
export const jobProgress = z.object({
  done: z.number(),
  total: z.number(),
  bytes: z.number().optional(),
  message: z.string().max(1000).optional(),
});
export const job = z
  .object({
    id: z.string(),
    state: jobState,
    parentId: z.string().optional(),
    queue: z.string(),
    owner: z.string(),
    options: packageOptions as z.ZodType<Record<string, unknown>>,
    sourceCount: z.int(),
    packages: strings,
    verdictChanges,
    notes: strings,
    attempts: z.int(),
    progress: jobProgress.optional(),
    error: failure.optional(),
    metadata: storedMetadata,
    dueAt: time.optional(),
    createdAt: time,
    updatedAt: time,
  })
  .openapi("Job");
export const role = z.enum(roles);
export const apiKey = z
  .object({
    id: z.string(),
    role,
    label: z.string().optional(),
    rateLimit: z.int().optional(),
    createdAt: time,
    revokedAt: time.optional(),
  })
  .openapi("Key");

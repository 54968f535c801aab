import { countBecoming, type Digest, type Metadata, type VerdictChange } from "../../domain/index.ts";
import { listAudit } from "./audit.ts";
import { type RegionName, regionNames } from "./cached/names.ts";
import type { Database, WriteOptions } from "./database.ts";
import { learnEntries, listEntries } from "./entries.ts";
import {
  assignedSources,
  countOpenJobs,
  hasDueJobs,
  type JobRow,
  jobNamed,
  listJobs,
  statesOfJobs,
} from "./harvest/jobs.ts";
import { acceptUpload, assignSource, prepareJob } from "./harvest/prepare.ts";
import { cancelJob, claimJob, cloneAndStartJob, retryJob, startJob, updateJob } from "./harvest/queue.ts";
import { finishJobs, type Provenance, recordProvenance } from "./harvest/results.ts";
import { listSourcesOf, recordStored, sourceAt, storedContentsIn } from "./harvest/sources.ts";
import { type Holder, Holds } from "./holds.ts";
import { insertKey, keyWithSecret, listKeys, revokeKey, secretNamed } from "./keys.ts";
import { likenessesIn, likenessesOf, recordLikenesses, storedPages, unindexedIn } from "./likenesses.ts";
import { type MetadataChange, readMetadata, type Subject, writeMetadata } from "./metadata.ts";
import { listNodes } from "./nodes.ts";
import { type Change, changesAfter, type LogPosition, logHead, logHolds } from "./read/changes.ts";
import { exportFiles } from "./read/export.ts";
import { fileExtent, indexEntries } from "./read/index-feed.ts";
import { listMembers, packageFileNames, packageFileOf } from "./read/members.ts";
import { listMentions } from "./read/mentions.ts";
import {
  listGroups,
  listOrigins,
  type Origin,
  originNamed,
  originsInside,
  originsWithParents,
  packagesNamed,
  presentName,
} from "./read/origins.ts";
import { countPackages, findPackages } from "./read/package-search.ts";
import { badMembersOf, verdictOfPackage } from "./read/package-state.ts";
import { type CatalogReader, cautionsOf, fileFacts, otherNames, recordsOf, sessionFor } from "./read/records.ts";
import { relativesOf } from "./read/relatives.ts";
import {
  countFiles,
  lastIds,
  newestFiles,
  packagesIn,
  recordsById,
  tagSetsIn,
  tagSetsMatching,
} from "./read/search.ts";
import { catalogStats, growthByDay } from "./read/stats.ts";
import { TagSetReader } from "./tag-sets.ts";
import { inconsistencies } from "./upkeep/consistency.ts";
import {
  areStored,
  countTrimmable,
  dropOldScratchTables,
  purgeRecords,
  storedFiles,
  storedGarbage,
  trimLog,
  unstore,
} from "./upkeep/garbage.ts";
import {
  hasDueUpstreams,
  listUpstreams,
  putUpstream,
  queueRefreshes,
  rememberUpstream,
  removeUpstream,
} from "./upstreams.ts";
import { endSession, listUsers, putUser, removeUser, sessionEnded, userNamed } from "./users.ts";
import { listEvents } from "./verdict-events.ts";
import { changeDelivery, listDeliveries, startDelivery } from "./webhooks.ts";
import { Draft } from "./write/draft.ts";
import { type Published, publish, removeOrigin } from "./write/publish.ts";
import type { Root } from "./write/publish-origins.ts";
import { rehearse } from "./write/rehearsal.ts";
import { recordRequests } from "./write/requests.ts";
import { type TagChange, type Tagged, tagFile } from "./write/tag-file.ts";
import { tagPackage } from "./write/tag-package.ts";
import { Transaction } from "./write/transaction.ts";

/** The catalog port. Each operation is documented where it is defined. An outage throws; it never reads as "no row". */
export type Catalog = ReturnType<typeof catalogOn>;

export interface JudgingOptions extends WriteOptions {
  /** Gives the result, and changes nothing. */
  dryRun?: boolean;
}

export function catalogOn(database: Database, holder?: Holder) {
  const holds = new Holds(database, holder);
  const reader: CatalogReader = { database, tagSets: new TagSetReader() };
  const listeners = new Set<() => unknown>();

  async function write<Result>(work: (transaction: Transaction) => Promise<Result>, options?: JudgingOptions) {
    if (options?.dryRun) return rehearse(database, work, options);
    try {
      return await Transaction.run(database, work, options);
    } finally {
      // Even a commit that reports a failure may have gone through.
      await Promise.all([...listeners].map((listener) => listener()));
    }
  }
  const on =
    <First, Args extends unknown[], Result>(first: First, operation: (first: First, ...args: Args) => Result) =>
    (...args: Args): Result =>
      operation(first, ...args);
  const writing =
    <Args extends unknown[], Result>(operation: (transaction: Transaction, ...args: Args) => Promise<Result>) =>
    (...args: Args): Promise<Result> =>
      write((transaction) => operation(transaction, ...args));
  /** A write that names bytes in the store. */
  const naming = <Args extends unknown[], Result>(
    operation: (transaction: Transaction, ...args: Args) => Promise<Result>,
  ) =>
    writing(async (transaction, ...args: Args) => {
      await holds.assertOwnHeld(transaction);
      return operation(transaction, ...args);
    });
  const withdrawOrigin = (
    origin: Pick<Origin, "id" | "kind" | "name">,
    by: string,
    options?: JudgingOptions,
  ): Promise<VerdictChange[] | undefined> => write((transaction) => removeOrigin(transaction, origin, by), options);
  const changeTags = (target: Digest | string, change: TagChange, options?: JudgingOptions): Promise<Tagged> =>
    write(
      (transaction) =>
        typeof target === "string" ? tagPackage(transaction, target, change) : tagFile(transaction, target, change),
      options,
    );

  return {
    cautionsOf: on(database, cautionsOf),
    recordsOf: on(reader, recordsOf),
    fileFacts: on(database, fileFacts),
    otherNames: on(database, otherNames),
    listMentions: on(reader, listMentions),
    originsWithParents: on(reader, originsWithParents),
    originsInside: on(reader, originsInside),
    originNamed: on(reader, originNamed),
    listOrigins: on(reader, listOrigins),
    listGroups: on(reader, listGroups),
    listMembers: on(reader, listMembers),
    listEntries: on(database, listEntries),
    learnEntries: writing(learnEntries),
    packageFileOf: on(reader, packageFileOf),
    packageFileNames: on(database, packageFileNames),
    packagesNamed: on(reader, packagesNamed),
    presentName: on(database.quick, presentName),
    badMembersOf: on(database, badMembersOf),
    verdictOfPackage: on(database.quick, verdictOfPackage),
    relativesOf: on(reader, relativesOf),
    stats: on(database, catalogStats),
    metadataOf: (subject: Subject, ids: readonly number[]): Promise<Metadata[]> =>
      readMetadata(sessionFor(database, ids.length), subject, ids),

    newDraft: (): Draft => new Draft(database.scratch),
    async publish(
      draft: Draft,
      root: Root,
      options: WriteOptions & { provenance?: Provenance } = {},
    ): Promise<Published> {
      await draft.seal();
      return write(async (transaction) => {
        await holds.assertOwnHeld(transaction);
        const published = await publish(transaction, draft, root);
        const { provenance } = options;
        if (provenance) await recordProvenance(transaction, provenance, { ...published, curated: root.curated });
        return published;
      }, options);
    },
    /** What publishing these, one after the other, would do. */
    async rehearse(drafts: readonly { draft: Draft; root: Root }[], options?: WriteOptions): Promise<Published[]> {
      for (const { draft } of drafts) await draft.seal();
      async function publishAll(transaction: Transaction): Promise<Published[]> {
        const results = [];
        for (const { draft, root } of drafts) {
          results.push(await publish(transaction, draft, root));
          await transaction.dropScratch();
        }
        return results;
      }
      return rehearse(database, publishAll, options);
    },
    withdrawOrigin,
    /** `target` is a file's digest or a package's name. */
    changeTags,
    /** Gives the number of files that are now `unknown`. */
    async removeOrigin(origin: Pick<Origin, "id" | "kind" | "name">, by: string): Promise<number | undefined> {
      const changes = await withdrawOrigin(origin, by);
      return changes && countBecoming("unknown", changes);
    },
    tagFile: async (digest: Digest, change: TagChange): Promise<number> =>
      (await changeTags(digest, change)).ids[0] as number,
    tagPackage: async (name: string, change: TagChange): Promise<number[]> => (await changeTags(name, change)).ids,
    annotate: writing(async (transaction, subject: "file" | "origin", id: number, change: MetadataChange) => {
      await writeMetadata(transaction, subject, [[id, change]]);
      transaction.logRange(subject === "file" ? "files" : "origins", id);
    }),
    recordRequests: on(database, recordRequests),

    tagSetsMatching: on(database, tagSetsMatching),
    tagSetsIn: on(database, tagSetsIn),
    packagesIn: on(reader, packagesIn),
    lastIds: on(database, lastIds),
    countFiles: on(database, countFiles),
    newestFiles: on(database, newestFiles),
    recordsById: on(reader, recordsById),
    countPackages: on(database, countPackages),
    findPackages: on(reader, findPackages),
    exportFiles: on(reader, exportFiles),

    storedPages: on(database, storedPages),
    likenessesIn: on(database, likenessesIn),
    likenessesOf: on(database, likenessesOf),
    unindexedIn: on(database, unindexedIn),
    recordLikenesses: writing(recordLikenesses),

    sourceAt: on(database.quick, sourceAt),
    listSourcesOf: on(database, listSourcesOf),
    storedContents: on(database, storedContentsIn),
    recordStored: naming(recordStored),
    /** A job's next step may come to another node at once, so a replica catches up first. */
    async jobNamed(id: string): Promise<JobRow> {
      await database.catchUp?.();
      return jobNamed(database.quick, id);
    },
    statesOfJobs: on(database, statesOfJobs),
    listJobs: on(database, listJobs),
    assignedSources: on(database.bulk, assignedSources),
    hasDueJobs: on(database, hasDueJobs),
    countOpenJobs: on(database, countOpenJobs),
    prepareJob: writing(prepareJob),
    assignSource: writing(assignSource),
    acceptUpload: naming(acceptUpload),
    startJob: writing(startJob),
    retryJob: writing(retryJob),
    cloneAndStartJob: writing(cloneAndStartJob),
    cancelJob: writing(cancelJob),
    claimJob: writing(claimJob),
    updateJob: writing(updateJob),
    finishJobs: writing(finishJobs),

    listUpstreams: on(database, listUpstreams),
    putUpstream: writing(putUpstream),
    removeUpstream: writing(removeUpstream),
    rememberUpstream: writing(rememberUpstream),
    hasDueUpstreams: on(database, hasDueUpstreams),
    queueRefreshes: writing(queueRefreshes),
    listEvents: on(database, listEvents),
    listDeliveries: on(database, listDeliveries),
    startDelivery: writing(startDelivery),
    changeDelivery: writing(changeDelivery),
    listUsers: on(database, listUsers),
    userNamed: on(database.quick, userNamed),
    putUser: writing(putUser),
    removeUser: writing(removeUser),
    endSession: writing(endSession),
    sessionEnded: on(database, sessionEnded),
    listAudit: on(database, listAudit),
    growthByDay: on(database, growthByDay),
    signingKey: () => secretNamed(database, "signing"),
    secretNamed: on(database, secretNamed),
    listKeys: on(database, listKeys),
    keyWithSecret: on(database, keyWithSecret),
    insertKey: writing(insertKey),
    revokeKey: writing(revokeKey),

    hold: holds.take.bind(holds),
    storedFiles: on(database, storedFiles),
    storedGarbage: on(database, storedGarbage),
    areStored: on(database, areStored),
    countTrimmable: on(database, countTrimmable),
    dropOldScratchTables: on(database, dropOldScratchTables),
    unstore: writing(unstore),
    trimLog: writing(trimLog),
    purgeRecords: writing(purgeRecords),
    inconsistencies: on(database, inconsistencies),
    listNodes: on(database, listNodes),
    /** On every node. */
    clearCacheRegion: writing(async (transaction, region: RegionName) =>
      transaction.logRange("cache", regionNames.indexOf(region)),
    ),

    logHolds: on(database, logHolds),
    logHead: on(database, logHead),
    async changesAfter(position: LogPosition): Promise<Change[] | undefined> {
      const changes = await changesAfter(database, position);
      if (!changes) reader.tagSets.forget();
      return changes;
    },
    fileExtent: on(database, fileExtent),
    indexEntries: on(database, indexEntries),
    /** Calls and awaits the listener after each write by this process, until the returned function is called. */
    onWrite(listener: () => unknown): () => void {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },

    close: (): Promise<void> => database.close(),
  };
}

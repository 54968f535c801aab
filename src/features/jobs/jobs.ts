import {
  type ByteStream,
  type Digests,
  type Failure,
  type Fingerprint,
  type JobState,
  KnownGoodError,
  messageOf,
  parseDigest,
  parseMetadata,
  parsePackageName,
  parseTag,
  refuseUnknownOptions,
} from "../../domain/index.ts";
import { createDownloader } from "../../network/download/index.ts";
import {
  type AssignedSource,
  type Catalog,
  defaultQueue,
  type Job,
  type JobProgress,
  type QueuePolicy,
  type Requester,
  type Source,
} from "../../storage/catalog/index.ts";
import {
  checkedOptions,
  type DownloadSettings,
  type LocalDestination,
  type PackageOptions,
  refuseJudgement,
} from "../ingest/index.ts";
import { canonicalUri, checkedContent, checkedQueue, checkedSource, type SourceDescription } from "./inputs.ts";
import { UploadTokens } from "./upload-token.ts";

export interface JobSettings {
  leaseSeconds: number;
  maxAttempts: number;
  retryDelaySeconds: number;
  preparedSeconds: number;
  uploadUrlSeconds: number;
  nameKeys: readonly string[];
  followUps: readonly string[];
  /** With `allowedHosts`, so that the guard is on. */
  downloads: DownloadSettings & { allowedHosts: string[] };
}

export interface JobOptions extends Omit<PackageOptions, "content" | "metadata"> {
  parentId?: string;
  /** Another queue than `default` leaves the job to outside workers. */
  queue?: string;
  metadata?: Record<string, unknown>;
}

export interface Assigned {
  sourceId: number;
  /** Takes a PUT of the bytes, with no key. Null when they are stored already. */
  uploadUrl: string | null;
}

export interface ClaimedJob {
  job: Job;
  /** Proves to `updateJob` and to the result that the job is still this worker's. */
  lease: string;
  sources: AssignedSource[];
}

interface Finding {
  tags?: readonly string[];
  metadata?: Record<string, unknown>;
}

export interface ProcessingResult {
  jobId: string;
  lease: string;
  files?: (Finding & { hash: string })[];
  packages?: (Finding & { name: string })[];
  metadata?: Record<string, unknown>;
  /** Fails the job or, with `retry`, queues it again while it has attempts left. */
  error?: string | Failure;
  retry?: boolean;
}

/** The life of a job, from its sources to its results. */
export class Jobs {
  readonly policy: QueuePolicy;
  readonly #tokens: UploadTokens;
  readonly #refusalToFetch: (uri: string) => string | undefined;

  constructor(
    readonly catalog: Catalog,
    readonly destination: LocalDestination,
    readonly settings: JobSettings,
  ) {
    const { maxAttempts, retryDelaySeconds, followUps } = settings;
    this.policy = { maxAttempts, retryDelayMs: retryDelaySeconds * 1000, followUps };
    this.#tokens = new UploadTokens(catalog.signingKey);
    const guarded = createDownloader(settings.downloads);
    this.#refusalToFetch = (uri) => {
      try {
        return void guarded.assertAllowed(uri);
      } catch (error) {
        return messageOf(error);
      }
    };
  }

  async prepare({ parentId, queue = defaultQueue, metadata = {}, ...given }: JobOptions, by: Requester): Promise<Job> {
    const { displayName, tags, verdict, defaultVerdict, unpack, replace } = given;
    const options = { package: given.package, displayName, tags, verdict, defaultVerdict, unpack, replace };
    checkedOptions(options);
    if (!by.curated) refuseJudgement(options);
    const expiresInMs = this.settings.preparedSeconds * 1000;
    const job = { parentId, queue: checkedQueue(queue), options, metadata: parseMetadata(metadata), expiresInMs };
    return this.catalog.prepareJob(job, by);
  }

  /** `source` describes one, or is the id of one that the job has. `baseUrl` is where callers reach this repository. */
  async assign(
    jobId: string,
    request: {
      source: SourceDescription | number;
      content?: Digests;
      mustExist?: boolean;
      willUpload?: boolean;
      baseUrl: string;
    },
    by: Requester,
  ): Promise<Assigned> {
    const source = typeof request.source === "number" ? request.source : checkedSource(request.source);
    const content = request.content && checkedContent(request.content);
    const atHand = content
      ? (await this.destination.storedContents([content.sha256 ?? (content.sha1 as string)]))[0]
      : typeof source !== "number" && (await this.destination.sourceAt(source.uri))?.content?.stored;
    const expiresInMs = this.settings.preparedSeconds * 1000;
    const assignment = {
      source,
      content,
      mustExist: request.mustExist,
      awaitUpload: !atHand || request.willUpload,
      expiresInMs,
    };
    const assigned = await this.catalog.assignSource(jobId, assignment, by);
    if (assigned.content && !request.willUpload) return { sourceId: assigned.id, uploadUrl: null };
    const token = await this.#tokens.sign({ jobId, sourceId: assigned.id }, this.settings.uploadUrlSeconds);
    return { sourceId: assigned.id, uploadUrl: `${request.baseUrl.replace(/\/+$/, "")}/v1/uploads/${token}` };
  }

  async upload(token: string, body: ByteStream): Promise<Fingerprint> {
    const { jobId, sourceId } = await this.#tokens.verify(token);
    const { job, rowId } = await this.catalog.jobNamed(jobId);
    const [source] = await this.catalog.assignedSources(rowId, sourceId);
    if (job.state !== "prepared")
      throw new KnownGoodError("CONFLICT", `the job is ${job.state}, and takes no more uploads`);
    // Once a source has content, its URL can only repeat those bytes.
    const content = await this.destination.receive(body, source?.announced ?? source?.content);
    await this.catalog.acceptUpload(jobId, sourceId, content);
    return content;
  }

  sourceAt(uri: string): Promise<Source | undefined> {
    return this.destination.sourceAt(canonicalUri(uri));
  }

  async sourcesOf(jobId: string): Promise<AssignedSource[]> {
    return this.catalog.assignedSources((await this.catalog.jobNamed(jobId)).rowId);
  }

  start(jobId: string, by: Requester): Promise<Job> {
    return this.catalog.startJob(jobId, by, this.#refusalToFetch);
  }

  retry(jobId: string, by: Requester): Promise<Job> {
    return this.catalog.retryJob(jobId, by, this.#refusalToFetch);
  }

  cloneAndStart(jobId: string, by: Requester): Promise<Job> {
    return this.catalog.cloneAndStartJob(jobId, by, this.#refusalToFetch);
  }

  cancel(jobId: string, { onlyPrepared }: { onlyPrepared: boolean }, by: Requester): Promise<Job> {
    const from: JobState[] = onlyPrepared ? ["prepared"] : ["prepared", "queued", "running"];
    return this.catalog.cancelJob(jobId, from, by);
  }

  async claim({
    queue = defaultQueue,
    leaseSeconds,
  }: {
    queue?: string;
    leaseSeconds?: number;
  }): Promise<ClaimedJob | undefined> {
    const leaseMs = this.#leaseMs(leaseSeconds);
    if (!(await this.catalog.hasDueJobs(checkedQueue(queue)))) return undefined;
    const row = await this.catalog.claimJob({ queue, leaseMs }, this.policy);
    return row && { job: row.job, lease: row.lease as string, sources: await this.catalog.assignedSources(row.rowId) };
  }

  async update(
    jobId: string,
    update: { lease?: string; leaseSeconds?: number; progress?: JobProgress; metadata?: Record<string, unknown> },
    by: Requester,
  ): Promise<Job> {
    const { lease, leaseSeconds, progress, metadata = {} } = update;
    const checked = { lease, leaseMs: this.#leaseMs(leaseSeconds), progress, metadata: parseMetadata(metadata) };
    return this.catalog.updateJob(jobId, checked, by);
  }

  async finish(results: readonly ProcessingResult[]): Promise<Job[]> {
    const checked = ({ tags = [], metadata = {} }: Finding) => ({
      tags: tags.map(parseTag),
      metadata: parseMetadata(metadata),
    });
    for (const result of results) {
      refuseUnknownOptions(result, ["jobId", "lease", "files", "packages", "metadata", "error", "retry"], "a result");
      for (const file of result.files ?? [])
        refuseUnknownOptions(file, ["hash", "tags", "metadata"], "a result's file");
      for (const found of result.packages ?? [])
        refuseUnknownOptions(found, ["name", "tags", "metadata"], "a result's package");
    }
    return this.catalog.finishJobs(
      results.map(({ jobId, lease, files = [], packages = [], metadata = {}, error, retry }) => ({
        jobId,
        lease,
        metadata: parseMetadata(metadata),
        next: retry ? "retry" : undefined,
        error: typeof error === "string" ? { code: "WORKER_FAILED", message: error } : error,
        files: files.map((file) => ({ digest: parseDigest(file.hash), ...checked(file) })),
        packages: packages.map((found) => ({ name: parsePackageName(found.name).full, ...checked(found) })),
      })),
      this.policy,
    );
  }

  #leaseMs(seconds = this.settings.leaseSeconds): number {
    if (seconds >= 1 && seconds <= 86_400) return Math.round(seconds * 1000);
    throw new KnownGoodError("BAD_REQUEST", "leaseSeconds must be from 1 to 86400");
  }
}

import { type ByteStream, type Digests, EntryPages, type Fingerprint, KnownGoodError } from "../../domain/index.ts";
import { spool } from "../../runtime/scratch/index.ts";
import type { Catalog, Draft, Published, Root, Source } from "../../storage/catalog/index.ts";
import type { ContentStore } from "../../storage/store/index.ts";
import { Meter } from "../scan/index.ts";
import { type AddedPackage, addedPackage } from "./added-package.ts";
import { type Assembled, fillDraft, type Inputs } from "./assembly.ts";
import type { Destination, Drafted, PackageRun, PlannedPackage } from "./destination.ts";
import type { IngestThreads } from "./ingest-threads.ts";
import { nameBeforeReading } from "./naming.ts";
import { previousPackage, withPrevious } from "./previous.ts";
import { rootOf } from "./root.ts";

/** This process's own catalog and store. */
export class LocalDestination implements Destination {
  constructor(
    private readonly catalog: Catalog,
    private readonly ingestThreads: IngestThreads,
    private readonly store: () => Promise<ContentStore>,
    private readonly scratchFolder: string,
  ) {}

  async build(inputs: Inputs, run: PackageRun): Promise<AddedPackage | undefined> {
    const { catalog } = this;
    const { signal, job, content = true } = run;
    // From the first look at the store until the package names its bytes, the collector must keep away.
    await using _ = content ? await catalog.hold("content", { signal }) : undefined;
    await using draft = catalog.newDraft();
    const assembled = await this.#fill(draft, inputs, run);
    await run.turn;
    const root = await rootOf(catalog, { draft, assembled, run });
    if (!root) return undefined;
    const published = await catalog.publish(draft, root, { signal, provenance: { sources: assembled.sources, job } });
    return addedPackage({ draft, assembled, run }, published);
  }

  async #fill(draft: Draft, inputs: Inputs, run: PackageRun): Promise<Assembled> {
    const previous = await previousPackage(this.catalog, await nameBeforeReading(run));
    return fillDraft(this.ingestThreads, draft, previous ? withPrevious(inputs, this.catalog, previous) : inputs, run);
  }

  rehearse(packages: AsyncIterable<PlannedPackage>): Promise<AddedPackage[]> {
    return this.rehearseDrafts(this.#drafted(packages));
  }

  /** Also for packages that a client has read and unpacked. It disposes of their drafts. */
  async rehearseDrafts(packages: AsyncIterable<Drafted>): Promise<AddedPackage[]> {
    await using drafts = new AsyncDisposableStack();
    const ready: (Drafted & { root: Root })[] = [];
    for await (const drafted of packages) {
      drafts.use(drafted.draft);
      const root = await rootOf(this.catalog, drafted);
      if (root) ready.push({ ...drafted, root });
    }
    const results = await this.catalog.rehearse(ready, { signal: ready[0]?.run.signal });
    return ready.map((drafted, at) => addedPackage(drafted, results[at] as Published));
  }

  async *#drafted(packages: AsyncIterable<PlannedPackage>): AsyncGenerator<Drafted> {
    for await (const { inputs, run } of packages) {
      await using unlessFilled = new AsyncDisposableStack();
      const draft = unlessFilled.use(this.catalog.newDraft());
      const assembled = await this.#fill(draft, inputs, { ...run, content: false });
      unlessFilled.move();
      yield { draft, assembled, run };
    }
  }

  async sourceAt(uri: string): Promise<Source | undefined> {
    const source = await this.catalog.sourceAt(uri);
    if (source?.content?.stored) source.content.stored = await this.has(source.content);
    return source;
  }

  async summary(name: string): ReturnType<Destination["summary"]> {
    const origin = await this.catalog.originNamed("package", name);
    if (!origin) return undefined;
    const verdict = await this.catalog.verdictOfPackage(origin);
    return { members: origin.memberCount, tags: origin.tags, verdict, problem: origin.problem };
  }

  async hasEntries(name: string): Promise<boolean> {
    const origin = await this.catalog.originNamed("package", name);
    return origin !== undefined && (await this.catalog.listEntries(origin.id, {})).recorded;
  }

  /** Reads a package's stored file once more, for its entries. False if there is no such file. No verdict changes. */
  async learnEntries(originId: number, signal?: AbortSignal): Promise<boolean> {
    const file = await this.catalog.packageFileOf(originId);
    const [stored] = file?.sha256 ? await this.storedContents([file.sha256]) : [];
    if (!file || !stored) return false;
    const entries = new EntryPages();
    const task = { path: file.name, name: file.name, stored };
    const options = { meter: new Meter(), signal, content: false, unpack: true };
    let isWhole = false;
    for await (const finding of this.ingestThreads.read([task], options)) {
      for (const event of "events" in finding ? finding.events : []) {
        if (event.kind === "entry" && event.container === 0) entries.add([event.entry]);
        if (event.kind === "closed" && event.id === 0) isWhole = !event.failure;
      }
    }
    entries.add([]);
    if (isWhole) await this.catalog.learnEntries({ originId, sha256: stored.sha256, pages: await entries.all() });
    return isWhole;
  }

  /** For each digest, the one content that the catalog and the store both have under it. */
  async storedContents(
    digests: readonly string[],
    options?: { keptOnly?: boolean },
  ): Promise<(Fingerprint | undefined)[]> {
    const contents = [];
    for (const found of await this.catalog.storedContents(digests, options)) {
      const { sha256, sha1, md5, size } = found ?? {};
      contents.push(found && (await this.has(found)) ? ({ sha256, sha1, md5, size } as Fingerprint) : undefined);
    }
    return contents;
  }

  /** Makes uploaded bytes durable in the store, and keeps the collector from them for a day. They are hashed on another thread, which is why they are spooled. */
  async receive(body: ByteStream, expected?: Digests): Promise<Fingerprint> {
    await using file = await spool(this.scratchFolder, body);
    await using _ = await this.catalog.hold("content");
    const task = { path: "the upload", location: file.path, name: "", expected };
    const options = { meter: new Meter(), content: true, unpack: false };
    const [finding] = await Array.fromAsync(this.ingestThreads.read([task], options));
    const outcome = finding && "finished" in finding ? finding.finished[0]?.[1] : undefined;
    if (!outcome || outcome.error)
      throw new KnownGoodError(outcome?.error.code ?? "INTERNAL", `${outcome?.error.message}`);
    await this.catalog.recordStored(outcome.content);
    return outcome.content;
  }

  private async has(content: Fingerprint): Promise<boolean> {
    return (await this.store()).has(content);
  }
}

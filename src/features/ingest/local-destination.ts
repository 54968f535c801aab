import { type ByteStream, type Digests, type Fingerprint, KnownGoodError } from "../../domain/index.ts";
import { spool } from "../../runtime/scratch/index.ts";
import type { Catalog, Source } from "../../storage/catalog/index.ts";
import type { ContentStore } from "../../storage/store/index.ts";
import { Meter } from "../scan/index.ts";
import type { Inputs } from "./assembly.ts";
import type { Destination, PlannedPackage } from "./destination.ts";
import type { IngestThreads } from "./ingest-threads.ts";
import { type AddedPackage, type Drafted, type PackageRun, Packager } from "./packager.ts";

/** This process's own catalog and store. */
export class LocalDestination implements Destination {
  readonly #packager: Packager;

  constructor(
    private readonly catalog: Catalog,
    private readonly ingestThreads: IngestThreads,
    private readonly store: () => Promise<ContentStore>,
    private readonly scratchFolder: string,
  ) {
    this.#packager = new Packager(catalog, ingestThreads);
  }

  build(inputs: Inputs, run: PackageRun): Promise<AddedPackage | undefined> {
    return this.#packager.build(inputs, run);
  }

  rehearse(packages: AsyncIterable<PlannedPackage>): Promise<AddedPackage[]> {
    return this.#packager.rehearse(this.#drafted(packages));
  }

  /** For packages that a client has read and unpacked. */
  rehearseDrafts(packages: AsyncIterable<Drafted>): Promise<AddedPackage[]> {
    return this.#packager.rehearse(packages);
  }

  async *#drafted(packages: AsyncIterable<PlannedPackage>): AsyncGenerator<Drafted> {
    for await (const { inputs, run } of packages) {
      await using unlessFilled = new AsyncDisposableStack();
      const draft = unlessFilled.use(this.catalog.newDraft());
      const assembled = await this.#packager.fill(draft, inputs, { ...run, content: false });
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
    const reader = this.ingestThreads.reader(new Meter(), { content: true, unpack: false });
    const task = { path: "the upload", location: file.path, name: "", expected };
    const [outcome] = await reader.examine([task], async () => undefined);
    if (!outcome || outcome.error)
      throw new KnownGoodError(outcome?.error.code ?? "INTERNAL", `${outcome?.error.message}`);
    await reader.flush();
    await this.catalog.recordStored(outcome.content);
    return outcome.content;
  }

  private async has(content: Fingerprint): Promise<boolean> {
    return (await this.store()).has(content);
  }
}

import { appendFile, writeFile } from "node:fs/promises";
import { KnownGoodError, slicesOf } from "../../domain/index.ts";
import { type AddedPackage, fillDraft, IngestThreads, type PlannedPackage } from "../../features/ingest/index.ts";
import type { Scanner } from "../../features/scan/index.ts";
import { scratchFile } from "../../runtime/scratch/index.ts";
import { type DraftMember, DraftParts } from "../../storage/catalog/index.ts";
import { headerOf, lines } from "./manifest.ts";
import type { Transport } from "./transport.ts";

const perLine = 100;

/** A draft as lines in a file, which the server plays back. */
class RecordedDraft extends DraftParts {
  #partsWritten = 0;
  #writing: Promise<void> = Promise.resolve();

  constructor(private readonly path: string) {
    super();
  }

  add(members: Iterable<DraftMember>): Promise<void> {
    // Their metadata changes no verdict, and may be long.
    const brief = [...members].map((member) => ({ ...member, metadata: undefined }));
    return this.#write([...slicesOf(brief, perLine)].map((some) => ({ members: some })));
  }

  /** The parts are written once more, as they have become. */
  end(ending: object): Promise<void> {
    this.#partsWritten = 0;
    return this.#write([ending]);
  }

  #write(values: object[]): Promise<void> {
    const parts = this.parts.slice(this.#partsWritten).map((part, at) => ({ number: this.#partsWritten + at, part }));
    this.#partsWritten = this.parts.length;
    const bytes = lines([...parts, ...values]);
    this.#writing = this.#writing.then(() => appendFile(this.path, bytes));
    return this.#writing;
  }
}

/** A dry run must store nothing, so archives are opened here and only the list of their members is sent. */
export async function rehearseRemotely(
  server: Transport,
  packages: AsyncIterable<PlannedPackage>,
  { settings }: Scanner,
  scratchFolder: string,
): Promise<AddedPackage[]> {
  const storeAddress = () => Promise.reject(new KnownGoodError("INTERNAL", "a dry run has no store"));
  await using cleanup = new AsyncDisposableStack();
  const ingestThreads = new IngestThreads({ ...settings, scratchFolder, unpackLimits: {}, storeAddress });
  cleanup.defer(() => ingestThreads.close());
  const file = cleanup.use(await scratchFile(scratchFolder));
  await writeFile(file.path, lines([{}]), { mode: 0o600 });
  let signal: AbortSignal | undefined;
  for await (const { inputs, run } of packages) {
    const draft = new RecordedDraft(file.path);
    // The server opens no archive whose bytes it does not get.
    const unpack = run.content !== false && run.unpack;
    const { own, unread, remarks } = await fillDraft(ingestThreads, draft, inputs, { ...run, content: false, unpack });
    await draft.end({ package: headerOf(run), own, remarks, unread: [...unread] });
    signal = run.signal;
  }
  await appendFile(file.path, lines([{ end: true }]));
  const sending = {
    body: Bun.file(file.path),
    headers: { "content-type": "application/x-ndjson" },
    signal,
    slow: true,
  };
  return (await server.json("POST /v1/dry-runs", sending)).packages;
}

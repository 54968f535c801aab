import { type Attributes, packageEntry } from "../../domain/index.ts";
import { Budget } from "./budget.ts";
import { baseName, entryPath, withoutLeadingDot } from "./bytes/fields.ts";
import { ByteReader } from "./bytes/reader.ts";
import { type Chunks, openFile, type Source } from "./bytes/source.ts";
import { largestInMemory, Spool } from "./bytes/spool.ts";
import type { AddLink, Container } from "./container.ts";
import { detailsOf } from "./details.ts";
import { archiveFailure, BombError, NotOpenedError, notOpened, unsupported } from "./failures.ts";
import { isUnpackedInside, readerOf } from "./formats/index.ts";
import { GuardedSink, SinkError } from "./guarded-sink.ts";
import { tailLength } from "./kinds/embedded.ts";
import { containerIn } from "./kinds/kind.ts";
import { Passwords } from "./passwords.ts";
import { endsLikeContainer, type FileKind, sniff, sniffLength, sniffSource } from "./sniff.ts";
import type { UnpackedMember, UnpackOptions, UnpackSink } from "./types.ts";

/**
 * Hands every member of an archive, and of the archives in it, to `sink`. What is wrong with an archive goes to
 * `sink.closed`. The promise rejects only for the sink's own errors and for failed I/O on the file or scratch folder.
 */
export async function unpack<Content>(
  file: { path: string | Buffer; name: string },
  sink: UnpackSink<Content>,
  options: UnpackOptions,
): Promise<void> {
  using opened = openFile(file.path);
  const { source } = opened;
  const walk = new Walk(new GuardedSink(sink), new Budget(source.size, options.limits), options);
  try {
    await walk.read({ id: 0, depth: 1, name: baseName(file.name), source, kind: sniffSource(source, file.name) });
  } catch (error) {
    throw error instanceof SinkError ? error.cause : error;
  }
}

interface Archive {
  id: number;
  depth: number;
  name: string;
  source: Source;
  kind: FileKind;
}

/** Any member may turn out to be an archive, but a scratch copy of each large one would slow all unpacking down. */
function isWorthKeeping(kind: FileKind, path: string, size: number): boolean {
  if (kind.container || kind.hasDetails) return true;
  if (!kind.undecided) return false;
  const mayCarryOne =
    kind.tags.includes("executable") || kind.tags.includes("script") || kind.mediaType === "application/x-ole-storage";
  return mayCarryOne || (size > 0 && size <= largestInMemory) || /\.(dmg|zip|jar|cab|crx)$/i.test(path);
}

/** One depth-first pass over a tree of archives. */
class Walk<Content> {
  #lastId = 0;

  constructor(
    private readonly sink: GuardedSink<Content>,
    private readonly budget: Budget,
    private readonly options: UnpackOptions,
  ) {}

  async read(archive: Archive): Promise<void> {
    const { id, kind } = archive;
    const warnings = new Set<string>();
    const warn = (message: string): void => void warnings.add(message);
    const container: Container = {
      source: containerIn(archive.source, kind),
      file: archive.source,
      passwords: new Passwords(this.options.password, warn),
      warn,
      name: archive.name,
      budget: this.budget,
      scratchFolder: this.options.scratchFolder,
      format: kind.format ?? "unknown",
      add: async (path, body, size = 0, describe) => {
        const addLink = await this.#add(archive, withoutLeadingDot(path), body, size);
        if (!describe || container.listsOwnEntries) return addLink;
        return this.#recordFile(id, container, path, describe(), addLink);
      },
      addBare: async ({ path, kind, ...attributes }) => {
        if (container.listsOwnEntries || kind === "hardlink" || entryPath(path) === "") return;
        await this.sink.entry(id, packageEntry(entryPath(path), kind, attributes));
      },
      record: (entry) => this.sink.entry(id, entry),
    };
    try {
      if (!kind.format) throw unsupported(`unpacking ${kind.mediaType}`);
      const read = readerOf(kind.format);
      await this.budget.within(archive.depth, () => read(container));
    } catch (error) {
      const failure = archiveFailure(error);
      if (!failure) throw error;
      await this.sink.closed({
        id,
        format: container.format,
        failure,
        ...(error instanceof NotOpenedError && { onlyRecognised: true }),
      });
      if (error instanceof BombError && id !== 0) throw error;
      return;
    }
    const { format, identity } = container;
    await this.sink.closed({
      id,
      format,
      ...(identity && { identity }),
      ...(warnings.size > 0 && { warnings: [...warnings] }),
    });
  }

  async #add(parent: Archive, path: string, body: Chunks, size: number): Promise<AddLink> {
    this.budget.countMember(size);
    await using reader = new ByteReader(body);
    let kind = sniff(await reader.peek(sniffLength), path);
    using spool = isWorthKeeping(kind, path, size) ? new Spool(this.options.scratchFolder) : undefined;
    const lastChunks: Buffer[] = [];
    const content = await this.sink.store(async () => {
      const chunk = await reader.next();
      if (!chunk) return undefined;
      this.budget.countMemberBytes(chunk.length);
      spool?.write(chunk);
      if (!spool && kind.undecided && lastChunks.push(chunk) > 2) lastChunks.shift();
      return chunk;
    });

    const source = spool?.source();
    if (source && kind.undecided) kind = sniffSource(source, path);
    const details = source && kind.hasDetails ? detailsOf(source) : undefined;
    const member = { container: parent.id, content, mediaType: kind.mediaType, tags: kind.tags };
    const described = details && Object.keys(details).length > 0 ? { ...member, metadata: details } : member;
    await this.sink.member({ ...described, path });

    if (source && (await isUnpackedInside(parent.kind, kind, source))) {
      const id = ++this.#lastId;
      await this.sink.opened({ id, parent: parent.id, path, content });
      await this.read({ id, depth: parent.depth + 1, name: baseName(path), source, kind });
    } else if (
      lastChunks.length > 0 &&
      endsLikeContainer(Buffer.concat(lastChunks.map((chunk) => chunk.subarray(-tailLength))))
    ) {
      const id = ++this.#lastId;
      const failure = archiveFailure(notOpened("a large member that shows only by its end that it is an archive"));
      await this.sink.opened({ id, parent: parent.id, path, content });
      await this.sink.closed({ id, format: "unknown", failure, onlyRecognised: true });
    }
    return this.#linkTo(described);
  }

  async #recordFile(
    id: number,
    { settings }: Container,
    firstPath: string,
    attributes: Attributes,
    addLink: AddLink,
  ): Promise<AddLink> {
    const record = (name: string): Promise<void> => {
      const entry = packageEntry(withoutLeadingDot(name), "file", attributes);
      return this.sink.entry(id, settings?.has(entry.path) ? { ...entry, config: true } : entry);
    };
    await record(firstPath);
    return (path) => addLink(path).then(() => record(path));
  }

  /** A method of its own, so that the closure, which a tar keeps for every member, holds no buffers. */
  #linkTo(member: Omit<UnpackedMember<Content>, "path">): AddLink {
    return (path) => {
      this.budget.countMember(0);
      return this.sink.member({ ...member, path: withoutLeadingDot(path) });
    };
  }
}

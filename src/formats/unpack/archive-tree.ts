import type { Attributes, Tree, TreeEntry, TreeFailure } from "../../domain/index.ts";
import { Budget } from "./budget.ts";
import { baseName, entryPath } from "./bytes/fields.ts";
import { pulled } from "./bytes/pulled.ts";
import { type Chunks, openFile } from "./bytes/source.ts";
import { Spool } from "./bytes/spool.ts";
import type { BareEntry, Container } from "./container.ts";
import { archiveFailure, unsupported } from "./failures.ts";
import { readerOf } from "./formats/index.ts";
import { zipTree } from "./formats/zip/tree.ts";
import { containerIn } from "./kinds/kind.ts";
import { Passwords } from "./passwords.ts";
import { sniffSource } from "./sniff.ts";
import type { UnpackOptions } from "./types.ts";

interface StreamedEntry extends TreeEntry {
  target?: string;
}

type Archive = Omit<Container, "add" | "addBare">;

/** An archive of any format that `unpack` reads, within the same limits. Archives inside it are plain files. */
export function openArchive(file: { path: string | Buffer; name: string }, options: UnpackOptions): Tree & Disposable {
  using resources = new DisposableStack();
  const { source: whole } = resources.use(openFile(file.path));
  const kind = sniffSource(whole, file.name);
  const { format, mediaType } = kind;
  if (!format) throw unsupported(`unpacking ${mediaType}`);
  const source = containerIn(whole, kind);
  const budget = new Budget(whole.size, options.limits);
  const warned = new Set<string>();
  const warn = (message: string): void => {
    if (!warned.has(message)) options.onWarning?.(message);
    warned.add(message);
  };
  const passwords = new Passwords(options.password, warn);
  const archive = {
    source,
    file: whole,
    passwords,
    warn,
    name: baseName(file.name),
    budget,
    scratchFolder: options.scratchFolder,
    format,
  };
  const tree = format === "zip" ? zipTree(source, budget, passwords) : streamedTree(archive, readerOf(format));
  const owned = resources.move();
  return { ...tree, [Symbol.dispose]: () => owned.dispose() };
}

function streamedTree(archive: Archive, read: (container: Container) => Promise<void>): Tree<StreamedEntry> {
  let readable: StreamedEntry | undefined;
  let pieces: AsyncGenerator<Buffer> | undefined;
  let bodyError: unknown;

  async function* counted(body: Chunks): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of body) {
        archive.budget.countMemberBytes(chunk.length);
        yield chunk;
      }
    } catch (error) {
      bodyError = error;
      throw error;
    }
  }

  function containerFor(offer: (entry: StreamedEntry) => Promise<void>): Container {
    const addBare = (entry: BareEntry): Promise<void> => offer({ ...entry, path: entryPath(entry.path), size: 0 });
    const linkTo = (target: string, attributes: Attributes | undefined) => (path: string) => {
      archive.budget.countMember(0);
      return addBare({ ...attributes, path, kind: "hardlink", target });
    };
    return {
      ...archive,
      addBare: async (entry) => (entryPath(entry.path) === "" ? undefined : addBare(entry)),
      async add(path, body, size, describe) {
        archive.budget.countMember(size ?? 0);
        // A lone compressed file does not say how large it is.
        using spool = size === undefined ? new Spool(archive.scratchFolder) : undefined;
        if (spool) for await (const chunk of body) spool.write(chunk);
        const spooled = spool?.source();
        const attributes = describe?.();
        const rest = counted(spooled?.chunks() ?? body);
        pieces = rest;
        readable = { ...attributes, path: entryPath(path), kind: "file", size: size ?? spooled?.size ?? 0 };
        await offer(readable);
        readable = undefined;
        // The format's reader goes on from the end of the member.
        for await (const _ of rest);
        if (bodyError) throw bodyError;
        return linkTo(entryPath(path), attributes);
      },
    };
  }

  return {
    randomAccess: false,
    async *entries(): AsyncGenerator<StreamedEntry | TreeFailure> {
      try {
        yield* pulled<StreamedEntry>((offer) => read(containerFor(offer)));
      } catch (error) {
        const failure = archiveFailure(error);
        if (!failure) throw error;
        yield { path: "", error: failure };
      } finally {
        readable = undefined;
      }
    },
    async *bytes(file) {
      const own = file === readable ? pieces : undefined;
      if (own) pieces = undefined;
      for (;;) {
        if (!own || file !== readable)
          throw new Error("an entry of this archive can be read once, and only in its turn");
        const next = await own.next();
        if (next.done) return;
        yield next.value;
      }
    },
    linkTarget: async ({ target }) => target,
  };
}

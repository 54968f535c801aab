import {
  compareText,
  type Failure,
  KnownGoodError,
  nextTurn,
  quoted,
  type Tree,
  type TreeEntry,
  type TreeFailure,
  toFailure,
} from "../../domain/index.ts";
import type { FileAddress } from "../../runtime/files/index.ts";
import { read } from "./bytes.ts";
import { damaged, faultOf, tooLarge } from "./failures.ts";
import type { Child, FileSystem } from "./file-systems/file-system.ts";

export interface VolumeEntry extends TreeEntry {
  address: FileAddress;
}

const pieceSize = 128 * 1024;
const longestPath = 32768;

/** A failure to read a file in an image, with the code that callers know from files on disk. */
export function unreadable(path: string, error: unknown): KnownGoodError {
  const { code, message } = faultOf(error);
  return new KnownGoodError(code === "FILE_CHANGED" ? code : "UNREADABLE", `cannot read ${quoted(path)}: ${message}`);
}

export function volumeTree(fileSystem: FileSystem, volumeSize: number): Tree<VolumeEntry> {
  return {
    randomAccess: true,
    entries: () => entriesOf(fileSystem, volumeSize),
    async *bytes({ path, address }) {
      try {
        const content = fileSystem.open(address);
        for (let at = 0; at < content.size; at += pieceSize)
          yield read(content, at, Math.min(pieceSize, content.size - at));
      } catch (error) {
        throw unreadable(path, error);
      }
    },
    async linkTarget({ kind, path, address }) {
      try {
        return kind === "symlink" ? fileSystem.linkTarget(address) : undefined;
      } catch (error) {
        throw unreadable(path, error);
      }
    },
  };
}

async function* entriesOf(fileSystem: FileSystem, volumeSize: number): AsyncGenerator<VolumeEntry | TreeFailure> {
  const folders = new Set([fileSystem.root.id]);
  // Links, shared blocks and holes let files outgrow their volume, but not without end.
  let bytesLeft = 64 * volumeSize + 2 ** 35;
  let entriesLeft = volumeSize / 8;
  const waiting = listBackwards(fileSystem, "", fileSystem.root);
  for (let entry = waiting.pop(), count = 1; entry; entry = waiting.pop(), count++) {
    // The threads that hash wait for this one to hand them more.
    if (count % 128 === 0) await nextTurn();
    if (--entriesLeft < 0) return yield failed("", damaged("it lists more files than it has room for"));
    if (entry.error) yield entry;
    else if (entry.size > bytesLeft)
      yield failed(entry.path, tooLarge("its size is out of all proportion to its volume"));
    else if (entry.kind !== "folder") {
      bytesLeft -= entry.size;
      yield entry;
    } else if (folders.has(entry.address.id)) yield failed(entry.path, damaged("the folder loops, or is listed twice"));
    else if (entry.path.length > longestPath) yield failed(entry.path, tooLarge("the path is too long"));
    else {
      folders.add(entry.address.id);
      yield entry;
      for (const child of listBackwards(fileSystem, entry.path, entry.address)) waiting.push(child);
    }
  }
}

const failed = (path: string, error: unknown): TreeFailure => ({ path, error: toFailure(error) });

function listBackwards(fileSystem: FileSystem, folder: string, address: FileAddress): (VolumeEntry | TreeFailure)[] {
  const children = new Map<string, Child>();
  let fault: Failure | undefined;
  function add(child: Child): void {
    if (child.name === undefined) fault ??= child.error;
    else {
      // No name may lead elsewhere, or hide another.
      let name = child.name
        .replaceAll("/", "\\x2f")
        .replace(/^\.{0,2}$/, (dots) => "\\x2e".repeat(dots.length) || "\\x00");
      if (children.has(name)) {
        fault ??= toFailure(damaged(`the folder has ${quoted(name)} twice`));
        name = `${name} (${children.size})`;
      }
      children.set(name, child);
    }
  }
  try {
    for (const child of fileSystem.list(address)) add(child);
    if (folder === "") fileSystem.rootStreams?.().forEach(add);
  } catch (error) {
    fault ??= toFailure(faultOf(error));
  }
  const prefix = folder && `${folder}/`;
  // With its slash, a folder sorts where its files do.
  const keyed = [...children].map(([name, child]) => ({
    key: !child.error && child.kind === "folder" ? `${name}/` : name,
    entry: Object.assign(child, { path: prefix + name }) as VolumeEntry | TreeFailure,
  }));
  const entries = keyed.sort((left, right) => compareText(right.key, left.key)).map(({ entry }) => entry);
  if (fault) entries.push({ path: folder, error: fault });
  return entries;
}

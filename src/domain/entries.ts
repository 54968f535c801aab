import type { Attributes } from "./tree.ts";

/** What a package says of one path, beside the bytes of its members. */
export interface PackageEntry extends Pick<Attributes, "mode" | "uid" | "gid" | "user" | "group" | "capabilities"> {
  /** For a control file, its name. */
  path: string;
  /** A `control` file is for the package manager: a script, or a list of checksums. */
  kind: "file" | "folder" | "symlink" | "special" | "control";
  /** What a link says. */
  target?: string;
  /** Of a control file. */
  sha256?: string;
  /** Of a control file that runs when the package is installed. */
  script?: string;
  /** It is a setting, which its user may edit. */
  config?: boolean;
  /** The package names the path, but leaves its content, and whether it exists, to the running system. */
  volatile?: boolean;
}

export const entriesPerPage = 2000;

/** Only what a package's entry keeps of a tree's attributes. Times differ on each installation. */
export function packageEntry(
  path: string,
  kind: PackageEntry["kind"],
  { mode, uid, gid, user, group, capabilities, target }: Attributes & { target?: string },
): PackageEntry {
  return { path, kind, mode, uid, gid, user, group, capabilities, target };
}

/** Gathers a package's entries as compressed pages, at about ten bytes an entry. */
export class EntryPages {
  readonly #pages: Promise<string>[] = [];
  #open: PackageEntry[] | undefined;

  /** Adding none still records that the package was read for them. */
  add(entries: Iterable<PackageEntry>): void {
    this.#open ??= [];
    for (const entry of entries) {
      if (this.#open.length === entriesPerPage) this.#pages.push(packEntries(this.#open.splice(0)));
      this.#open.push(entry);
    }
  }

  /** Compresses what is still open. */
  flush(): void {
    if (this.#open) this.#pages.push(packEntries(this.#open));
    this.#open = undefined;
  }

  all(): Promise<string[]> {
    this.flush();
    return Promise.all(this.#pages);
  }
}

async function packEntries(entries: PackageEntry[]): Promise<string> {
  const packed = new Blob([JSON.stringify(entries)]).stream().pipeThrough(new CompressionStream("deflate"));
  return new Uint8Array(await new Response(packed).arrayBuffer()).toBase64();
}

export async function unpackEntries(page: string): Promise<PackageEntry[]> {
  const text = new Blob([Uint8Array.fromBase64(page)]).stream().pipeThrough(new DecompressionStream("deflate"));
  return (await new Response(text).json()) as PackageEntry[];
}

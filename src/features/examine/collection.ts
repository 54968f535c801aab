import { closeSync, openSync, writeFileSync } from "node:fs";
import {
  type Failure,
  hasCode,
  systemError,
  type Tree,
  type TreeFailure,
  throwIfInterrupted,
  toFailure,
} from "../../domain/index.ts";
import { openArchive } from "../../formats/unpack/index.ts";
import type { FolderEntry } from "../../runtime/files/index.ts";
import { type ScratchFile, scratchFile } from "../../runtime/scratch/index.ts";
import { type FoundFile, Meter, openerFor } from "../scan/index.ts";
import type { ExamineOptions } from "./types.ts";

/** The system in an archive or a container image. */
export interface Collection extends AsyncDisposable {
  tree: Tree<FolderEntry>;
  /** The folder of the archive that is the system's root. */
  root: string;
  /** Whether any folder looks like one. */
  hasSystem: boolean;
  failures: Failure[];
  warnings: string[];
}

type Opening = Pick<ExamineOptions, "signal" | "password">;
type Member = FolderEntry & { target?: string };

const rootMark = /^(|.*?\/)(?:etc\/(?:passwd|os-release|fstab)$|(?:usr\/s?bin|var\/lib\/dpkg|windows\/system32)\/)/i;

/** Most archives can be read only once and in order, so the members wait in one scratch file. No name touches the disk. */
export async function openCollection(file: FoundFile, scratchFolder: string, options: Opening): Promise<Collection> {
  await using cleanup = new AsyncDisposableStack();
  const scratch = cleanup.use(await scratchFile(scratchFolder));
  const { members, failures, warnings } = await copyMembers(file, scratch, scratchFolder, options);
  const root = systemRootOf(members.map(({ path }) => path));
  const tree: Tree<Member> = {
    randomAccess: true,
    async *entries() {
      for (const member of members)
        if (`${member.path}/` !== root) yield { ...member, path: withinRoot(member.path, root) };
    },
    async *bytes(member) {
      using opened = (await openerFor([member]))(member, new Meter());
      for (const chunk of opened.chunks()) yield Buffer.from(chunk);
    },
    linkTarget: async ({ target }) => target,
  };
  const owned = cleanup.move();
  const hasSystem = members.some(({ path }) => rootMark.test(path));
  return { tree, root, hasSystem, failures, warnings, [Symbol.asyncDispose]: () => owned.disposeAsync() };
}

/** The shallowest folder that looks like a system's root, with its slash. Else the top. */
export function systemRootOf(paths: string[]): string {
  const counts = new Map<string, number>();
  for (const path of paths) {
    const root = rootMark.exec(path)?.[1];
    if (root !== undefined) counts.set(root, (counts.get(root) ?? 0) + 1);
  }
  const depthOf = (root: string): number => root.split("/").length;
  return [...counts].sort((left, right) => depthOf(left[0]) - depthOf(right[0]) || right[1] - left[1])[0]?.[0] ?? "";
}

/** What lies beside the root is examined too. */
export function withinRoot(path: string, root: string): string {
  const aside = /^\[replaced\]\/\d+\//.exec(path)?.[0] ?? "";
  const own = path.slice(aside.length);
  return aside + (own.startsWith(root) ? own.slice(root.length) : `[outside]/${own}`);
}

export function plainPath(path: string): string {
  const parts = path.split("/").filter((part) => part !== "" && part !== ".");
  return parts.map((part) => (part === ".." ? "\\x2e\\x2e" : part)).join("/");
}

async function copyMembers(
  { location, name }: FoundFile,
  { path: whole }: ScratchFile,
  scratchFolder: string,
  { signal, password }: Opening,
): Promise<{ members: (Member | TreeFailure)[]; failures: Failure[]; warnings: string[] }> {
  const warnings: string[] = [];
  const onWarning = (warning: string): void => void warnings.push(warning);
  using archive = openArchive({ path: Buffer.from(location as string), name }, { scratchFolder, onWarning, password });
  const descriptor = openSync(whole, "wx", 0o600);
  using _ = { [Symbol.dispose]: () => closeSync(descriptor) };
  const members = new Map<string, Member | TreeFailure>();
  const failures: Failure[] = [];
  let end = 0;
  function append(piece: Uint8Array): void {
    throwIfInterrupted(signal);
    try {
      writeFileSync(descriptor, piece);
    } catch (error) {
      throw systemError(error, "STORE_UNAVAILABLE", `cannot write to ${scratchFolder}`);
    }
    end += piece.length;
  }
  for await (const entry of archive.entries()) {
    const path = plainPath(entry.path);
    if (path === "") {
      if (entry.error) failures.push(entry.error);
      continue;
    }
    // The later of two members wins, as in unpacking, but the earlier must not hide behind it.
    const earlier = members.get(path);
    if (earlier && (earlier.error || earlier.kind === "file")) {
      const aside = `[replaced]/${members.size}/${path}`;
      members.set(aside, { ...earlier, path: aside });
    }
    if (entry.error) {
      members.set(path, { ...entry, path });
      continue;
    }
    try {
      const start = end;
      if (entry.kind === "file") for await (const piece of archive.bytes(entry)) append(piece);
      const target = await archive.linkTarget(entry);
      const linked = entry.kind === "hardlink" ? members.get(plainPath(target ?? "")) : undefined;
      const size = end - start;
      if (entry.kind !== "hardlink")
        members.set(path, { ...entry, path, size, target, location: { whole, start, size } });
      else
        members.set(path, {
          ...(linked ?? { error: { code: "BAD_ARCHIVE", message: "it is a hard link to no member" } }),
          path,
        });
    } catch (error) {
      if (!hasCode(error, "BAD_ARCHIVE", "ENCRYPTED_ARCHIVE", "UNSUPPORTED_FORMAT", "LIMIT_EXCEEDED")) throw error;
      members.set(path, { path, error: toFailure(error) });
    }
  }
  return { members: [...members.values()], failures, warnings };
}

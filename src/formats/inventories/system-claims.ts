import { nameOf } from "../../domain/index.ts";
import { megabyte } from "./damage.ts";
import type { Inventory, SystemFiles } from "./types.ts";

type OnProblem = Parameters<Inventory["read"]>[0];

export interface Accounts {
  users: Map<string, number>;
  groups: Map<string, number>;
}

export interface LinksAndModes {
  /** From each link that update-alternatives keeps, to its name in /etc/alternatives. */
  alternatives: Map<string, string>;
  /** The paths that dpkg-statoverride lists. */
  overridden: Set<string>;
}

async function linesOf(system: SystemFiles, path: string, onProblem: OnProblem): Promise<string[]> {
  try {
    return system.has(path) ? (await system.text(path, 16 * megabyte)).split("\n") : [];
  } catch (error) {
    onProblem(path, error);
    return [];
  }
}

/** The system's own numbers for names, by which its package manager set owners. */
export async function readAccounts(system: SystemFiles, onProblem: OnProblem): Promise<Accounts> {
  async function idsIn(path: string): Promise<Map<string, number>> {
    const rows = (await linesOf(system, path, onProblem)).map((line) => line.split(":"));
    // The first entry of a name counts, and no file can make root another.
    return new Map([...rows.reverse().map(([name = "", , id]) => [name, Number(id)] as const), ["root", 0]]);
  }
  return { users: await idsIn("/etc/passwd"), groups: await idsIn("/etc/group") };
}

export async function readDpkgLinksAndModes(system: SystemFiles, onProblem: OnProblem): Promise<LinksAndModes> {
  const alternatives = new Map<string, string>();
  for (const path of system.below("/var/lib/dpkg/alternatives")) {
    // The mode, the main link, and then a name and a link for each that follows it, up to an empty line.
    const [, link, ...rest] = await linesOf(system, path, onProblem);
    if (link?.startsWith("/")) alternatives.set(link, nameOf(path));
    for (let at = 0; rest[at] && rest[at + 1]?.startsWith("/"); at += 2)
      alternatives.set(rest[at + 1] as string, rest[at] as string);
  }
  const overrides = await linesOf(system, "/var/lib/dpkg/statoverride", onProblem);
  return {
    alternatives,
    overridden: new Set(overrides.flatMap((line) => /^\S+ \S+ \d+ (\/.*)$/.exec(line)?.[1] ?? [])),
  };
}

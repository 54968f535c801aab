import { folderOf, hasCode, nameOf, quoted } from "../../../domain/index.ts";
import { sourceHash } from "../../../formats/bytecode/index.ts";
import { privilegesOf } from "../attributes.ts";
import type { Facts, Item } from "../model.ts";
import type { Generated } from "../rules.ts";
import type { System } from "./system.ts";

// A group is no hiding place. These say why a file does not fit its group, or nothing if it does.

const largestText = 4 * 2 ** 20;
export const staleTime = "it does not have its source's time";

export async function misfitOf(
  item: Item,
  facts: Facts,
  group: Generated,
  system: System,
): Promise<string | undefined> {
  const [privilege] = privilegesOf(item);
  if (privilege) return `it has ${privilege}`;
  if (group.holds === "devices") return "it is a regular file";
  if (group.holds === "bytecode") return misfitOfBytecode(item, facts, system);
  if (group.holds === "scripts" ? facts.program === "binary" : system.isProgram(item)) return "it is a program";
  if (facts.embedsProgram && !facts.isArchive) return "it has a program inside it";
  const [program] = facts.inside?.unknownPrograms ?? [];
  if (program) return `it holds the unknown program ${quoted(program)}`;
  if (facts.inside?.closed) return `it could not be opened: ${facts.inside.closed}`;
  const isText = item.size === 0 || /^text\/|xml$/.test(facts.mediaType);
  if (group.holds === "text" && !isText && !facts.isArchive) return "it is not text";
  return group.lines || group.needs.length > 0 ? misfitOfLines(item, group, system) : undefined;
}

/** Undefined if it is too large, or cannot be read a second time. */
async function contentOf({ path }: Item, { evidence }: System): Promise<Buffer | undefined> {
  return evidence.whole(path, largestText).catch((error) => {
    if (hasCode(error, "BAD_INVENTORY", "UNREADABLE", "FILE_CHANGED")) return undefined;
    throw error;
  });
}

export async function misfitOfLines(
  item: Item,
  { lines, needs, secret }: Pick<Generated, "lines" | "needs" | "secret">,
  system: System,
): Promise<string | undefined> {
  const all = (await contentOf(item, system))?.toString().split("\n");
  if (!all) return "its lines could not be checked";
  const trimmed = all.map((line) => line.trim().replace(/\s+/g, " "));
  // The patterns are the rule file's, and a line of any length could keep one busy.
  const fits = (line: string): boolean => line.length < 4096 && (lines?.some((pattern) => pattern.test(line)) ?? true);
  const at = trimmed.findIndex((line) => line !== "" && !line.startsWith("#") && !fits(line));
  const odd = trimmed[at];
  if (odd !== undefined) return `line ${at + 1} is unusual: ${quoted(secret ? `${odd.split(":", 1)[0]}:…` : odd)}`;
  const lacking = needs.find((pattern) => !trimmed.some((line) => fits(line) && pattern.test(line)));
  return lacking && `it lacks a line like ${quoted(lacking.source.slice("^(?:".length, -")$".length))}`;
}

export function sourceOfBytecode(path: string): string {
  const [folder, name] = [folderOf(path), nameOf(path)];
  if (nameOf(folder) !== "__pycache__") return path.slice(0, -1);
  return `${folderOf(folder)}/${name.replace(/(\.[^.]+)?(\.opt-\d+|-pytest-[\d.]+)?\.pyc$/, "")}.py`;
}

async function misfitOfBytecode(item: Item, { bytecode }: Facts, system: System): Promise<string | undefined> {
  const { problem, stamp, hash } = bytecode ?? { problem: "it is too large" };
  if (problem) return problem;
  const source = system.evidence.followed(sourceOfBytecode(item.path));
  if (source?.kind !== "file") return "it has no source";
  // Then the source is the finding, and Python will write this anew.
  if (source.expected && hash?.checked !== false) return undefined;
  if (stamp) {
    if (stamp.size !== source.size % 2 ** 32) return "it was made from a source of another size";
    return stamp.modified === Math.floor((source.modified ?? 0) / 1000) % 2 ** 32 ? undefined : staleTime;
  }
  if (!hash?.checked) return "it is marked so that Python never compares it with its source";
  const text = await contentOf(source, system);
  return text && sourceHash(text, hash.magic) === hash.hex ? undefined : "it does not have its source's hash";
}

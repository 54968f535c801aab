import { folderOf, hasCode, nameOf, quoted } from "../../../domain/index.ts";
import { sourceHash } from "../../../formats/bytecode/index.ts";
import { privilegesOf } from "../attributes.ts";
import type { Facts, Item } from "../model.ts";
import type { Generated } from "../rules.ts";
import type { Severity } from "../types.ts";
import type { System } from "./system.ts";

// A group is no hiding place. These say why a file does not fit its group, or nothing if it does.

export interface Misfit {
  reason: string;
  /** Absent where the file is ranked as any other that no package has. */
  severity?: Severity;
}

type LineRules = Pick<Generated, "lines" | "needs" | "never" | "secret">;

const largestText = 4 * 2 ** 20;
const longestLine = 4096;
export const staleTime = "it does not have its source's time";

const odd = (reason: string): Misfit => ({ reason, severity: "medium" });
const forged = (reason: string): Misfit => ({ reason, severity: "high" });

export async function misfitOf(
  item: Item,
  facts: Facts,
  group: Generated,
  system: System,
): Promise<Misfit | undefined> {
  const [privilege] = privilegesOf(item);
  if (privilege) return { reason: `it has ${privilege}` };
  if (group.holds === "devices") return { reason: "it is a regular file" };
  if (group.holds === "bytecode") return misfitOfBytecode(item, facts, system);
  const isScript = facts.program === "script" || (item.size !== 0 && system.rules.isCode(item.path));
  if (facts.program === "binary" || (isScript && group.holds !== "scripts")) return { reason: "it is a program" };
  if (facts.isDisk) return { reason: "it is a disk image, which was not opened" };
  if (facts.embedsProgram && !facts.isArchive) return { reason: "it has a program inside it" };
  const [program] = facts.inside?.unknownPrograms ?? [];
  if (program) return { reason: `it holds the unknown program ${quoted(program)}` };
  if (facts.inside?.closed) return { reason: `it could not be opened: ${facts.inside.closed}` };
  // A list shows no types.
  const isText = item.size === 0 || system.evidence.listed || /^text\/|xml$/.test(facts.mediaType);
  if (group.holds === "text" && !isText && !facts.isArchive) return { reason: "it is not text" };
  if (group.pieces) return misfitOfPieces(item, group.pieces, system);
  return group.lines || group.needs.length + group.never.length > 0 ? misfitOfLines(item, group, system) : undefined;
}

/** Undefined if it is too large, cannot be read a second time, or is only in a list. */
async function contentOf({ path }: Item, { evidence }: System): Promise<Buffer | undefined> {
  return evidence.whole(path, largestText).catch((error) => {
    if (hasCode(error, "BAD_INVENTORY", "UNREADABLE", "FILE_CHANGED", "NO_CONTENT")) return undefined;
    throw error;
  });
}

export async function misfitOfLines(
  item: Item,
  { lines, needs, never, secret }: LineRules,
  system: System,
): Promise<Misfit | undefined> {
  const text = (await contentOf(item, system))?.toString();
  if (text === undefined) return odd("its lines could not be checked");
  const numbered = text.split("\n").map((line, at) => ({ line: line.trim().replace(/\s+/g, " "), number: at + 1 }));
  const active = numbered.filter(({ line }) => line !== "" && !/^#(?!include)/.test(line));
  // A line of any length could keep a pattern busy.
  const matches = (line: string, pattern: RegExp): boolean => line.length < longestLine && pattern.test(line);
  const told = ({ line, number }: (typeof active)[number]): string =>
    `line ${number} is unusual: ${quoted(secret ? `${line.split(":", 1)[0]}:…` : line)}`;
  const alarming = active.find(({ line }) => never.some((pattern) => matches(line, pattern)));
  if (alarming) return forged(told(alarming));
  const unusual = lines && active.find(({ line }) => !lines.some((pattern) => matches(line, pattern)));
  if (unusual) return odd(told(unusual));
  const lacking = needs.find((pattern) => !active.some(({ line }) => matches(line, pattern)));
  return lacking && odd(`it lacks a line like ${quoted(lacking.source.slice("^(?:".length, -")$".length))}`);
}

/** A bundle of certificates is the files of a package, one after the other. */
async function misfitOfPieces(item: Item, ending: string, system: System): Promise<Misfit | undefined> {
  const pieces = (await contentOf(item, system))?.toString("latin1").split(ending);
  if (!pieces) return odd("its pieces could not be checked");
  if (pieces.pop()?.trim()) return odd("it has something that is none of its pieces");
  const digests = pieces.map((piece) => Bun.CryptoHasher.hash("sha256", Buffer.from(piece + ending, "latin1"), "hex"));
  const answers = await system.catalog.lookup(digests.map((sha256) => ({ sha256 })));
  const others = answers.filter(({ verdict }) => verdict !== "good").length;
  return others > 0 ? odd(`${others} of its ${pieces.length} pieces are no good file of any package`) : undefined;
}

function sourceOfBytecode(path: string): string {
  const [folder, name] = [folderOf(path), nameOf(path)];
  if (nameOf(folder) !== "__pycache__") return path.slice(0, -1);
  return `${folderOf(folder)}/${name.replace(/(\.[^.]+)?(\.opt-\d+|-pytest-[\d.]+)?\.pyc$/, "")}.py`;
}

async function misfitOfBytecode(item: Item, { bytecode }: Facts, system: System): Promise<Misfit | undefined> {
  // A list shows no more of it than that it has a source.
  const { problem, stamp, hash } = bytecode ?? (system.evidence.listed ? {} : { problem: "it is too large" });
  if (problem) return forged(problem);
  const source = system.evidence.followed(sourceOfBytecode(item.path));
  if (!source && system.evidence.isUnread(sourceOfBytecode(item.path))) return undefined;
  if (!source && !system.evidence.showsLinks) return odd("it has no source, unless that is a link");
  if (source?.kind !== "file") return forged("it has no source");
  if (system.evidence.listed) return undefined;
  // Then the source is the finding, and Python will write this anew.
  if ((source.expected || source.facts?.differsFromClaim) && hash?.checked !== false) return undefined;
  if (stamp) {
    if (stamp.size !== source.size % 2 ** 32) return odd("it was made from a source of another size");
    return stamp.modified === Math.floor((source.modified ?? 0) / 1000) % 2 ** 32 ? undefined : odd(staleTime);
  }
  if (!hash?.checked) return odd("it is marked so that Python never compares it with its source");
  const text = await contentOf(source, system);
  return text && sourceHash(text, hash.magic) === hash.hex ? undefined : odd("it does not have its source's hash");
}

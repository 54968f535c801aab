import { isatty } from "node:tty";
import { type Command, Option } from "commander";
import {
  blankDigests,
  counted,
  type Failure,
  grouped,
  KnownGoodError,
  mapAhead,
  printable,
  throwIfInterrupted,
  verdicts,
} from "../../../domain/index.ts";
import type { LookupAnswer, Sighting } from "../../../features/lookup/index.ts";
import type { HashList, ListHints, ListItem, ListProblem, ListRow } from "../../../formats/hashlists/index.ts";
import type { Repository } from "../../../repository/index.ts";
import { answerLine, RenamedFiles, VerdictTally } from "../answers.ts";
import type { Action, CommandContext } from "../context.ts";
import { examples, onlyOption, repeated } from "../options.ts";
import { showStatus } from "../progress.ts";
import { sized, type Terminal } from "../terminal.ts";

type RowAnswer = LookupAnswer & { path?: string };

export const columnOption = (): Option =>
  new Option("--column <name>", "the column or key with the files' hashes, by name or number (repeatable)").argParser(
    repeated,
  );
export const formatOption = (): Option =>
  new Option("--format <name>", "read the list as this format, such as csv, json or checksums");

export function lookupCommands(program: Command, action: Action): void {
  const looking = program
    .command("lookup")
    .description("give one answer per hash, in order")
    .argument("[hashes...]", "MD5, SHA-1 or SHA-256")
    .option("--from <file>", "a hash list in any format that import reads, or - for standard input")
    .addOption(columnOption())
    .addOption(formatOption())
    .addOption(
      onlyOption("print only answers with this verdict, or renamed files (repeatable)", [...verdicts, "renamed"]),
    )
    .action(action(lookup));
  examples(
    looking,
    "knowngood lookup d41d8cd98f00b204e9800998ecf8427e",
    "sha256sum * | knowngood lookup --from - --json",
    "knowngood lookup --from amcache.csv --only unknown,bad,renamed",
  );

  const getting = program
    .command("get")
    .description("write a file's stored bytes, verified")
    .argument("<hash>")
    .option("-o, --output <file>", "where to write them (default: standard output)")
    .action(action(get));
  examples(getting, "knowngood get d41d8cd98f00b204e9800998ecf8427e -o copy.bin");
}

export function problemFailure({ line, member, message }: ListProblem): Failure {
  const place = [member, line > 0 && `line ${line}`].filter(Boolean).join(", ");
  return { code: "BAD_ROW", message: `${place}: ${message}` };
}

/** Says what was read as what, and what was passed over. */
export function tellReading(terminal: Terminal, { readAs, passedOver }: Pick<HashList, "readAs" | "passedOver">): void {
  const isRead = ({ as }: { as: string }): boolean => as !== "not read";
  const read = readAs.filter(isRead).map(({ field, as }) => `${field} as ${as}`);
  const unread = readAs.filter((it) => !isRead(it)).map(({ field }) => field);
  const passed = passedOver.map(({ reason, rows }) => `${counted(rows, "row")} ${reason}`);
  if (read.length > 0) terminal.tell(`read ${read.join("; ")}`);
  if (unread.length > 0) terminal.tell(`did not take for files' hashes: ${unread.join(", ")}; --column chooses`);
  if (passed.length > 0) terminal.tell(`passed over ${passed.join(", ")}`);
}

async function lookup(
  context: CommandContext,
  hashes: string[],
  { from, only, column, format }: ListHints & { from?: string; only?: string[] },
): Promise<void> {
  const { terminal, signal } = context;
  const source = from ?? (hashes.length === 0 && !isatty(0) ? "-" : undefined);
  if (hashes.length === 0 && source === undefined)
    throw new KnownGoodError("BAD_REQUEST", "give a hash, or a list with --from");
  if (source === undefined && (column || format))
    throw new KnownGoodError("BAD_REQUEST", "--column and --format describe a list, and need --from");
  const lists = source === undefined ? undefined : import("../../../formats/hashlists/index.ts");
  const repository = await context.repository(source ? "read-much" : "read");
  const tally = new VerdictTally(context);
  const renamed = new RenamedFiles(terminal);
  function print(answers: RowAnswer[]): void {
    for (const answer of answers) {
      if (!answer.error) {
        tally.add(answer.verdict);
        const { query, path, verdict, knownAs } = answer;
        if (!only || only.includes(verdict) || (knownAs && only.includes("renamed")))
          terminal.result(answer, () => answerLine(terminal, path ? `${query}  ${path}` : query, answer));
        renamed.add(path ?? query, knownAs);
        continue;
      }
      // Its line keeps the answers in step with the questions.
      if (!terminal.json) terminal.raw(`${terminal.verdict("error")}  ${printable(answer.query)}\n`);
      context.failed(answer);
    }
    terminal.flush();
  }
  print(await repository.lookup(hashes));
  if (source === undefined || !lists) return;

  const { openHashList } = await lists;
  await using list = await openHashList(source === "-" ? process.stdin : source, { column, format });
  {
    using _ = showStatus(terminal, () => `${grouped(tally.total)} hashes`);
    for await (const answers of mapAhead(list, 5, (batch) => answersFor(repository, batch))) {
      throwIfInterrupted(signal);
      print(answers);
    }
  }
  if (from === undefined && tally.total + context.errors === 0)
    throw new KnownGoodError("BAD_REQUEST", "give a hash, or a list with --from");
  renamed.tellRest();
  tellReading(terminal, list);
  for (const note of list.notes) terminal.tell(`note: ${note}`);
  terminal.tell(
    `looked up ${counted(tally.total, "hash", "hashes")}: ${tally}${renamed}${context.errors > 0 ? `; ${counted(context.errors, "bad row")}` : ""}`,
  );
}

function queryOf({ sha256, sha1, md5, path }: ListRow): string | Sighting {
  const strongest = (sha256 ?? sha1 ?? md5) as string;
  // Any program may leave an empty file under any name, and "-" is standard input.
  const hasName = path !== undefined && path !== "-" && !blankDigests.has(strongest);
  const name = hasName ? path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1).slice(0, 4096) : "";
  const several = sha256 ? (sha1 ?? md5) : sha1 && md5;
  return several || name ? { sha256, sha1, md5, name: name || undefined } : strongest;
}

async function answersFor(repository: Repository, batch: ListItem[]): Promise<RowAnswer[]> {
  const queries: (string | Sighting)[] = [];
  for (const item of batch) if (!("message" in item)) queries.push(queryOf(item));
  const answers: RowAnswer[] = await repository.lookup(queries);
  let next = 0;
  return batch.map((item) => {
    if ("message" in item) return { query: item.text, line: item.line, error: problemFailure(item) };
    const answer = answers[next++] as RowAnswer;
    if (item.path !== undefined) answer.path = item.path;
    return answer;
  });
}

async function get(context: CommandContext, hash: string, { output = "-" }: { output?: string }): Promise<void> {
  const { terminal, signal } = context;
  if (output === "-" && terminal.outputIsTerminal) {
    throw new KnownGoodError("BAD_REQUEST", "stored bytes could take over this terminal; give -o FILE, or a pipe");
  }
  const body = await (await context.repository("read")).get(hash);
  let size = 0;
  using _ = showStatus(terminal, () => sized(size));
  async function copy(write: (chunk: Uint8Array) => Promise<void> | void): Promise<void> {
    for await (const chunk of body) {
      throwIfInterrupted(signal);
      size += chunk.length;
      await write(chunk);
    }
  }
  if (output === "-") return copy((chunk) => terminal.bytes(chunk));
  await (await import("../../../repository/index.ts")).writeWhole(output, copy);
  if (terminal.json) terminal.result({ query: hash, path: output, size }, String);
  terminal.tell(`wrote ${sized(size)} to ${output}`);
}

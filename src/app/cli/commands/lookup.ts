import { isatty } from "node:tty";
import type { Command } from "commander";
import {
  counted,
  type Failure,
  grouped,
  KnownGoodError,
  mapAhead,
  printable,
  throwIfInterrupted,
} from "../../../domain/index.ts";
import type { LookupAnswer, Sighting } from "../../../features/lookup/index.ts";
import type { ListItem, ListProblem } from "../../../formats/hashlists/index.ts";
import type { Repository } from "../../../repository/index.ts";
import { answerLine, VerdictTally } from "../answers.ts";
import type { Action, CommandContext } from "../context.ts";
import { examples } from "../options.ts";
import { showStatus } from "../progress.ts";
import { sized } from "../terminal.ts";

export function lookupCommands(program: Command, action: Action): void {
  const looking = program
    .command("lookup")
    .description("give one answer per hash, in order")
    .argument("[hashes...]", "MD5, SHA-1 or SHA-256")
    .option("--from <file>", "a hash list in any format that import reads, or - for standard input")
    .action(action(lookup));
  examples(
    looking,
    "knowngood lookup d41d8cd98f00b204e9800998ecf8427e",
    "sha256sum * | knowngood lookup --from - --json",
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

async function lookup(context: CommandContext, hashes: string[], { from }: { from?: string }): Promise<void> {
  const { terminal, signal } = context;
  const source = from ?? (hashes.length === 0 && !isatty(0) ? "-" : undefined);
  if (hashes.length === 0 && source === undefined)
    throw new KnownGoodError("BAD_REQUEST", "give a hash, or a list with --from");
  const lists = source === undefined ? undefined : import("../../../formats/hashlists/index.ts");
  const repository = await context.repository(source ? "read-much" : "read");
  const tally = new VerdictTally(context);
  function print(answers: LookupAnswer[]): void {
    for (const answer of answers) {
      if (!answer.error) {
        tally.add(answer.verdict);
        terminal.result(answer, () => answerLine(terminal, answer.query, answer));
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
  await using list = await openHashList(source === "-" ? process.stdin : source);
  {
    using _ = showStatus(terminal, () => `${grouped(tally.total)} hashes`);
    for await (const answers of mapAhead(list, 5, (batch) => answersFor(repository, batch))) {
      throwIfInterrupted(signal);
      print(answers);
    }
  }
  if (from === undefined && tally.total + context.errors === 0)
    throw new KnownGoodError("BAD_REQUEST", "give a hash, or a list with --from");
  for (const note of list.notes) terminal.tell(`note: ${note}`);
  terminal.tell(
    `looked up ${counted(tally.total, "hash", "hashes")}: ${tally}${context.errors > 0 ? `; ${counted(context.errors, "bad row")}` : ""}`,
  );
}

async function answersFor(repository: Repository, batch: ListItem[]): Promise<LookupAnswer[]> {
  const queries: (string | Sighting)[] = [];
  for (const item of batch) {
    if ("message" in item) continue;
    const { sha256, sha1, md5 } = item;
    const several = sha256 ? (sha1 ?? md5) : sha1 && md5;
    queries.push(several ? { sha256, sha1, md5 } : ((sha256 ?? sha1 ?? md5) as string));
  }
  const answers = await repository.lookup(queries);
  if (answers.length === batch.length) return answers;
  let next = 0;
  return batch.map((item) =>
    "message" in item
      ? { query: item.text, line: item.line, error: problemFailure(item) }
      : (answers[next++] as LookupAnswer),
  );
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

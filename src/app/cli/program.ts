import { Command, CommanderError, Option } from "commander";
import { version } from "../../../package.json";
import { interrupted, KnownGoodError, printable, toFailure } from "../../domain/index.ts";
import { engines } from "../../runtime/hashing/index.ts";
import { addCommand } from "./commands/add.ts";
import { browseCommands } from "./commands/browse.ts";
import { checkCommands } from "./commands/check.ts";
import { completionCommand } from "./commands/completion.ts";
import { curateCommands } from "./commands/curate.ts";
import { examineCommand } from "./commands/examine.ts";
import { inspectCommand } from "./commands/inspect.ts";
import { jobCommands } from "./commands/jobs.ts";
import { keyCommands } from "./commands/keys.ts";
import { lookupCommands } from "./commands/lookup.ts";
import { searchCommands } from "./commands/search.ts";
import { serveCommand } from "./commands/serve.ts";
import { setCommands } from "./commands/sets.ts";
import { upkeepCommands } from "./commands/upkeep.ts";
import { upstreamCommands } from "./commands/upstreams.ts";
import { userCommands } from "./commands/users.ts";
import { type Action, CommandContext } from "./context.ts";
import { examples } from "./options.ts";
import { OutputClosed, Terminal } from "./terminal.ts";

export function buildProgram(action: Action, terminal: Terminal): Command {
  const program = new Command("knowngood")
    .description("Is this file known, is it good, and where did it come from?")
    .version(version, "--version")
    .option("--data <dir>", "local state (default: the user's data folder)")
    .option("--config <file>", "a TOML config file")
    .option("--catalog <url>", "the catalog (default: a file in the data folder)")
    .option("--store <url>", "the content store (default: in the data folder)")
    .option("--server <url>", "work through a running server")
    .option("--key <key>", "the API key for --server; KNOWNGOOD_KEY keeps it out of process lists")
    .addOption(new Option("--hash-engine <engine>", "what computes the digests (default: auto)").choices(engines))
    .option("--threads <n>", "threads that hash (default: one per core)")
    .option("--json", "one JSON object per line on standard output")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      writeOut: (text) => terminal.raw(text),
      outputError: (text, write) => write(text.split("\n").map(printable).join("\n")),
    })
    .exitOverride();
  const groups = [
    examineCommand,
    addCommand,
    upstreamCommands,
    checkCommands,
    inspectCommand,
    lookupCommands,
    curateCommands,
    searchCommands,
    browseCommands,
    setCommands,
    jobCommands,
    keyCommands,
    userCommands,
    upkeepCommands,
    serveCommand,
    completionCommand,
  ];
  for (const register of groups) register(program, action);
  examples(
    program,
    "knowngood examine /mnt/disk --fetch --report case.html",
    "knowngood add /usr/bin",
    "knowngood check ~/Downloads",
  );
  return program.addHelpText("after", "\nExit status: 0 all well, 1 a finding, 2 an error.");
}

/** Runs one command line, and gives its exit status. */
export async function run(args: string[]): Promise<number> {
  const terminal = new Terminal();
  let status = 0;
  const action: Action =
    (body) =>
    async (...given) => {
      const command = given.at(-1) as Command;
      const context = await CommandContext.start(
        command,
        terminal,
        stopSignal(terminal, command.name() === "serve" ? 60 : 3),
      );
      try {
        await body(context, ...(given as never));
        terminal.flush();
      } finally {
        await context.cleanup.disposeAsync();
      }
      status = context.status;
    };
  try {
    await buildProgram(action, terminal).parseAsync(args, { from: "user" });
    return status;
  } catch (error) {
    return report(error, terminal);
  }
}

function report(thrown: unknown, terminal: Terminal): number {
  const error = thrown instanceof SuppressedError ? thrown.suppressed : thrown;
  try {
    terminal.flush();
  } catch {
    // The output is what failed, and the message below goes elsewhere.
  }
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (error instanceof OutputClosed) return 2;
  const { code, message } = toFailure(error);
  terminal.tell(`knowngood: ${message} [${code}]`);
  if (!(error instanceof KnownGoodError)) console.error(error);
  return 2;
}

/** Ctrl-C and SIGTERM ask the work to stop. Exiting at any moment is safe too, so work that does not stop is cut short. */
function stopSignal(terminal: Terminal, graceSeconds: number): AbortSignal {
  const controller = new AbortController();
  const exit = (): never => process.exit(report(interrupted(), terminal));
  let askedAt: number | undefined;
  const onSignal = (): void => {
    // npm passes on a Ctrl-C that the terminal has sent here already.
    if (askedAt !== undefined && performance.now() - askedAt > 1000) exit();
    askedAt ??= performance.now();
    controller.abort(interrupted());
    setTimeout(exit, graceSeconds * 1000);
  };
  process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  return controller.signal;
}

import { type Command, InvalidArgumentError } from "commander";
import { counted } from "../../../domain/index.ts";
import { Progress } from "../../../features/scan/index.ts";
import type { Action, CommandContext } from "../context.ts";
import { examples, positive, repeated } from "../options.ts";
import { leftOver, showStatus } from "../progress.ts";

interface InspectFlags {
  roots?: string[];
  limit?: number;
  wait?: number;
}

function seconds(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Expected a number of seconds.");
}

export function inspectCommand(program: Command, action: Action): void {
  const inspecting = program
    .command("inspect")
    .description("say all that can be said of a file: its type, its signatures and the nearest known files")
    .argument("<targets...>", "files, folders and hashes")
    .option("--roots <path>", "trust these certificates, in place of signature_roots (repeatable)", repeated)
    .option("--limit <n>", "how many similar files to name (default: 5)", positive)
    .option("--wait <seconds>", "how long to wait for new programs to be indexed; 0 indexes none", seconds)
    .action(action(inspect));
  examples(inspecting, "knowngood inspect /mnt/disk/usr/sbin/sshd", "knowngood inspect setup.exe --roots roots.pem");
}

async function inspect(context: CommandContext, targets: string[], flags: InspectFlags): Promise<void> {
  const { terminal, signal } = context;
  const [repository, { inspectionText }] = await Promise.all([context.repository("read"), import("../inspection.ts")]);
  const progress = new Progress();
  const options = { roots: flags.roots, limit: flags.limit, waitSeconds: flags.wait, signal, progress };
  using _ = showStatus(terminal, () => "reading, and indexing the programs that were added since the last time");
  let inspected = 0;
  for await (const result of repository.inspect(targets, options)) {
    if (result.error) {
      context.failed(result);
      continue;
    }
    inspected++;
    const { verdict, signature } = result;
    if (verdict === "unknown" || verdict === "bad" || signature?.state === "tampered") context.finding();
    terminal.result(result, () => inspectionText(terminal, result));
  }
  const rest = leftOver(progress.skipped, context.errors);
  if (rest) terminal.tell(`inspected ${counted(inspected, "file")}${rest}`);
}

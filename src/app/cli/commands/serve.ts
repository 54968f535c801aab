import { once } from "node:events";
import type { Command } from "commander";
import { KnownGoodError } from "../../../domain/index.ts";
import type { Action, CommandContext } from "../context.ts";
import { examples, repeated } from "../options.ts";
import { addAndReport } from "./add.ts";

export function serveCommand(program: Command, action: Action): void {
  const command = program
    .command("serve")
    .description("answer over HTTP, and work on jobs")
    .option("--host <host>", "the address to listen on (default: 127.0.0.1)")
    .option("--port <n>", "the HTTP port; 0 picks a free one (default: 8420)")
    .option("--add <path>", "add this first, as good (repeatable)", repeated)
    .option("--replica", "read from an embedded replica of the catalog, which must be on sqld")
    .option("--readonly", "refuse all writes")
    .option("--tls-cert <file>", "serve HTTPS with this PEM certificate chain")
    .option("--tls-key <file>", "its private key")
    .option("--anonymous-role <role>", "the role of callers without a key (default: read on loopback, else none)")
    .option("--nsrl-port <n>", "also speak nsrlsvr's protocol on this port")
    .option("--smb-port <n>", "also serve the shares over SMB on this port")
    .option("--ftp-port <n>", "also serve the shares over FTP on this port")
    .option("--nfs-port <n>", "also serve the shares over NFSv3 on this port")
    .option("--shares <file>", "a TOML file of shares, access rules and protocol settings")
    .option("--rate-limit <n>", "requests a second for each key")
    .option("--log-level <level>", "debug, info, warn, error or off")
    .action(action(serve));
  examples(
    command,
    "knowngood serve --add /usr/bin",
    "knowngood serve --host 0.0.0.0 --tls-cert cert.pem --tls-key key.pem",
  );
}

async function serve(context: CommandContext, { add = [] }: { add?: string[] }): Promise<void> {
  const { terminal, signal } = context;
  const { listen, refuseUnservable } = await import("../../library/listen.ts");
  context.config.server = undefined;
  await refuseUnservable(context.config);
  const opened = await context.local(add.length > 0 ? "fill" : "serve", { runsJobs: true });
  // Before listening, so that nobody is told `unknown` of a file that is about to be added.
  for (const place of add) {
    const { packages } = await addAndReport(context, [place], false, (watched) =>
      opened.repository.add(place, watched),
    );
    if (packages.length === 0)
      throw new KnownGoodError("UNREADABLE", "nothing could be added, so the server was not started");
  }
  context.status = 0;
  await using listeners = await listen(opened);
  terminal.result(listeners.addresses, () => `knowngood is listening on ${listeners.addresses.url}`);
  terminal.flush();
  if (!signal.aborted) await once(signal, "abort");
}

import type { Command } from "commander";
import { counted, grouped, KnownGoodError, quoted, verdicts } from "../../../domain/index.ts";
import { Progress } from "../../../features/scan/index.ts";
import { hashdeepLine } from "../../../formats/hashlists/export-formats.ts";
import type { AuditState } from "../../../repository/index.ts";
import { answerLine, RenamedFiles, VerdictTally } from "../answers.ts";
import type { Action, CommandContext } from "../context.ts";
import { archivePassword, examples, onlyOption, type PasswordFlags, withPasswordFlags } from "../options.ts";
import { leftOver, showProgress, workDone } from "../progress.ts";

const auditStates = ["matched", "modified", "moved", "extra", "missing"] satisfies AuditState[];
const selectors = [...verdicts, ...auditStates, "renamed"];

export function checkCommands(program: Command, action: Action): void {
  const checking = program
    .command("check")
    .description("hash files and give each a verdict")
    .argument("<paths...>", "files and folders, also as smb:// URLs")
    .addOption(onlyOption("print only files with this verdict or audit state, or renamed ones (repeatable)", selectors))
    .option("--deep", "also check each file inside archives and disk images, as outer!inner; stores nothing")
    .option("--package <name>", "audit one folder against this package");
  withPasswordFlags(checking).action(action(check));
  examples(
    checking,
    "knowngood check /mnt/evidence --only unknown --only bad",
    "knowngood check laptop.E01 --deep --only bad",
    "knowngood check /opt/editor --package acme:editor:2.1",
  );

  const hashing = program
    .command("hash")
    .description("print MD5, SHA-1 and SHA-256 in hashdeep's format; needs no catalog")
    .argument("<paths...>", "files and folders, also as smb:// URLs")
    .action(action(hash));
  examples(hashing, "knowngood hash /usr/bin > bin.hashdeep");
}

async function check(
  context: CommandContext,
  paths: string[],
  flags: PasswordFlags & { only?: string[]; package?: string; deep?: boolean },
): Promise<void> {
  const { terminal, signal, scanner } = context;
  const needsAudit = flags.only?.find((selector) => auditStates.includes(selector as AuditState));
  if (needsAudit && flags.package === undefined)
    throw new KnownGoodError("BAD_REQUEST", `--only ${needsAudit} is a state of an audit, and needs --package`);
  const password = await archivePassword(flags);
  scanner.warmUp(flags.deep);
  const repository = await context.repository("read");
  const progress = new Progress();
  const tally = new VerdictTally(context);
  const audited = new Map<AuditState, number>();
  const renamed = new RenamedFiles(terminal);
  let closed = 0;
  {
    using _ = showProgress(terminal, progress, paths, scanner.own);
    const options = { package: flags.package, deep: flags.deep, password, signal, progress };
    for await (const file of repository.check(paths, options)) {
      if (file.error) {
        context.failed(file);
        continue;
      }
      const { path, audit, movedFrom, knownAs, notOpened } = file;
      if (audit !== "missing") tally.add(file.verdict);
      if (audit) audited.set(audit, (audited.get(audit) ?? 0) + 1);
      if (audit && audit !== "matched") context.finding();
      if (notOpened) closed++;
      const traits = [file.verdict, audit, knownAs && "renamed"];
      if (!flags.only || flags.only.some((selector) => traits.includes(selector))) {
        const subject = movedFrom ? `${path} (from ${movedFrom})` : path;
        const state = audit ? `${audit.padEnd(8)}  ` : "";
        const remark = notOpened ? "  (an archive that was not opened)" : "";
        terminal.result(file, () => state + answerLine(terminal, subject, file, true) + remark);
      }
      renamed.add(path, knownAs);
    }
  }
  renamed.tellRest();
  for (const note of progress.notes) terminal.tell(`note: ${note}`);
  for (const path of progress.empty) {
    terminal.tell(`warning: there are no files in ${quoted(path)}, so nothing was checked there; is it mounted?`);
  }
  const audit = flags.package
    ? `; ${[...audited].map(([state, count]) => `${grouped(count)} ${state}`).join(", ") || "nothing to compare"}`
    : "";
  const unopened = closed > 0 ? `; ${counted(closed, "unknown archive")} not opened` : "";
  terminal.tell(
    `checked ${workDone(progress)}: ${tally}${audit}${renamed}${unopened}${leftOver(progress.skipped, context.errors)}`,
  );
}

async function hash(context: CommandContext, paths: string[]): Promise<void> {
  const { terminal, signal, scanner } = context;
  const progress = new Progress();
  if (!terminal.json) terminal.raw("%%%% HASHDEEP-1.0\n%%%% size,md5,sha1,sha256,filename\n");
  {
    using _ = showProgress(terminal, progress, paths, scanner.own);
    for await (const files of scanner.hash(paths, { signal, progress })) {
      for (const file of files) {
        if (file.error) context.failed({ path: file.path, error: file.error });
        else {
          const { path, size, md5, sha1, sha256 } = file;
          terminal.result({ path, sha256, sha1, md5, size }, () => hashdeepLine(file, path));
        }
      }
    }
  }
  terminal.tell(`hashed ${workDone(progress)}${leftOver(progress.skipped, context.errors)}`);
}

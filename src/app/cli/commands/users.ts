import { type Command, Option } from "commander";
import { printable, type Role, roles } from "../../../domain/index.ts";
import type { AuditEntry } from "../../../storage/catalog/index.ts";
import type { Action } from "../context.ts";
import { type Columns, onePage, printPages, shortTime } from "../lists.ts";
import { examples, passwordFromStdin, positive } from "../options.ts";

export function userCommands(program: Command, action: Action): void {
  const users = examples(
    program.command("users").description("add, list and remove the people who log in"),
    "knowngood users list",
  );
  const adding = users
    .command("add")
    .description("add a user, or give one a new password and role")
    .argument("<name>")
    .addOption(new Option("--role <role>", "each role includes those before it").choices(roles).makeOptionMandatory())
    .requiredOption("--password-stdin", "read the password from standard input")
    .option("--smb", "let the user log in over SMB, for which the password's NT hash is kept, encrypted")
    .action(
      action(async (context, name: string, { role, smb }: { role: Role; smb?: boolean }) => {
        const password = await passwordFromStdin();
        const user = await (await context.repository("serve")).users.add({ name, role, password, smb });
        context.terminal.result(user, () => printable(`the user ${user.name} has the role ${user.role}`));
      }),
    );
  examples(adding, "knowngood users add analyst --role curate --password-stdin < password.txt");

  const listing = users
    .command("list")
    .description("list users")
    .action(
      action(async (context) => {
        const repository = await context.repository("read");
        await printPages(context, () => onePage(repository.users.list()), {
          NAME: ({ name }) => name,
          ROLE: ({ role }) => role,
          SMB: ({ smb }) => (smb ? "yes" : "no"),
          CHANGED: ({ updatedAt }) => shortTime(updatedAt),
        });
      }),
    );
  examples(listing, "knowngood users list");

  const removing = users
    .command("remove")
    .description("remove a user")
    .argument("<name>")
    .action(
      action(async (context, name: string) => {
        const user = await (await context.repository("change")).users.remove(name);
        context.terminal.result(user, () => printable(`removed the user ${user.name}`));
      }),
    );
  examples(removing, "knowngood users remove analyst");

  const auditing = program
    .command("audit")
    .description("list who changed tags, packages, sets, keys and users, newest first")
    .option("--limit <n>", "print at most this many", positive)
    .action(
      action(async (context, { limit }: { limit?: number }) => {
        const { auditLog } = await context.repository("read");
        const columns: Columns<AuditEntry> = {
          TIME: ({ at }) => shortTime(at),
          ACTOR: ({ actor }) => actor,
          ACTION: (entry) => entry.action,
          SUBJECT: ({ subject }) => subject,
          DETAILS: ({ details }) => JSON.stringify(details),
        };
        await printPages(context, auditLog, columns, limit);
      }),
    );
  examples(auditing, "knowngood audit --limit 20");
}

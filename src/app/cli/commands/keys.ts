import { type Command, Option } from "commander";
import { roles } from "../../../domain/index.ts";
import type { KeyOptions } from "../../../features/access/index.ts";
import type { Action } from "../context.ts";
import { onePage, printPages, shortTime } from "../lists.ts";
import { examples, positive } from "../options.ts";

export function keyCommands(program: Command, action: Action): void {
  const keys = examples(
    program.command("keys").description("create, list and revoke API keys"),
    "knowngood keys create --role lookup",
  );
  const creating = keys
    .command("create")
    .description("print a new key; it is not stored, and cannot be shown again")
    .addOption(new Option("--role <role>", "each role includes those before it").choices(roles).makeOptionMandatory())
    .option("--label <text>", "what the key is for")
    .option("--rate-limit <n>", "requests a second (default: the setting rate_limit)", positive)
    .action(
      action(async (context, flags: KeyOptions) => {
        const created = await (await context.repository("serve")).keys.create(flags);
        context.terminal.result(created, () => created.key);
        context.terminal.tell(`created the key ${created.id} with the role ${created.role}`);
      }),
    );
  examples(creating, "KEY=$(knowngood keys create --role submit --label ci)");

  const listing = keys
    .command("list")
    .description("list keys, without their secrets")
    .action(
      action(async (context) => {
        const repository = await context.repository("read");
        await printPages(context, () => onePage(repository.keys.list()), {
          ID: ({ id }) => id,
          ROLE: ({ role }) => role,
          CREATED: ({ createdAt }) => shortTime(createdAt),
          REVOKED: ({ revokedAt }) => shortTime(revokedAt),
          LABEL: ({ label }) => label,
        });
      }),
    );
  examples(listing, "knowngood keys list");

  const revoking = keys
    .command("revoke")
    .description("revoke a key; running servers refuse it within a second")
    .argument("<id>", "its id, or the key itself")
    .action(
      action(async (context, id: string) => {
        const revoked = await (await context.repository("change")).keys.revoke(id);
        context.terminal.result(revoked, () => `revoked the key ${revoked.id}`);
      }),
    );
  examples(revoking, "knowngood keys revoke 3fa9c1d2");
}

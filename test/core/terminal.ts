import { join } from "node:path";
import { afterTest, command, environment, eventually } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

/** A folder with a `knowngood` in it, for the front of PATH. */
export function launcherFolder() {
  const folder = scratchFolder({ knowngood: `#!/bin/sh\nexec '${command.join("' '")}' "$@"\n` });
  Bun.spawnSync(["chmod", "+x", join(folder, "knowngood")]);
  return folder;
}

/** A shell on a real terminal, in a tmux server of its own that ends with the test. */
export async function terminal(shell, { cwd = scratchFolder(), env } = {}) {
  const home = scratchFolder();
  const variables = environment({ PATH: `${launcherFolder()}:${process.env.PATH}`, HOME: home, NO_COLOR: "", ...env });
  const tmux = (...args) =>
    Bun.spawnSync(["tmux", "-u", "-f", "/dev/null", "-S", join(home, "socket"), ...args], {
      env: variables,
    }).stdout.toString();
  tmux("new-session", "-d", "-x", "160", "-y", "50", "-c", cwd, `env 'PS1=> ' ${shell}`);
  afterTest(() => tmux("kill-server"));
  const screen = (...flags) => tmux("capture-pane", "-p", "-J", ...flags);
  const session = {
    screen,
    title: () => tmux("display-message", "-p", "#{pane_title}"),
    type: (text) => tmux("send-keys", "-l", text),
    press: (...keys) => tmux("send-keys", ...keys),
    enter: (line) => session.type(`${line}\n`),
    shows: (pattern) =>
      eventually(() => pattern.exec(screen()), 30).catch(() => {
        throw new Error(`${pattern} never showed on:\n${screen().trimEnd()}`);
      }),
  };
  await session.shows(/^>/m);
  return session;
}

import { describe, expect } from "bun:test";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "../support/needs.ts";
import { opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { terminal } from "./terminal.ts";

const test = testWith("tmux", "bash");

async function shellIn(files) {
  const repo = await opened();
  const cwd = scratchFolder(files);
  return { repo, cwd, shell: await terminal("bash --norc", { cwd, env: { KNOWNGOOD_DATA: repo.data } }) };
}

describe("on a terminal", () => {
  test("long work shows a bar, and Ctrl-C takes it away, says so and keeps what was acknowledged", async () => {
    const { repo, cwd, shell } = await shellIn({ "small/a": "a", "large/b": "b", "large/sparse": "" });
    truncateSync(join(cwd, "large/sparse"), 2 ** 40);
    for (const command of ["hash", "check", "add small"]) {
      shell.enter(`clear; knowngood ${command} large; echo ${command} status $?`);
      await shell.shows(/^\[[#-]{24}\] +\d+% +\d files? .*B\/s/m);
      if (command === "add small") await shell.shows(/^good .*:small:/m);
      shell.press("C-c");
      await shell.shows(new RegExp(`^${command} status 2`, "m"));
      expect(shell.screen()).toMatch(/^(\^C)?knowngood: interrupted before the work was done/m);
      expect(shell.screen()).not.toContain("B/s");
    }
    expect(await repo.verdicts([sha256("a"), sha256("b")])).toEqual(["good", "unknown"]);
  });

  test("work ends with a summary, verdicts have colours, and names stay text", async () => {
    const { shell } = await shellIn({ "a\x1b]2;owned\x07\x1b[2J": "a" });
    shell.enter("knowngood add . --package a:b; knowngood check .; knowngood packages show a:b; echo status $?");
    await shell.shows(/^status 0/m);
    expect(shell.screen()).toMatch(
      /^added 1 package from 1 file .*\nverdicts changed: .*\ngood +\.\/a\\x1b\]2;owned\\x07.*\nchecked 1 file /m,
    );
    expect(shell.screen("-e")).toContain("\x1b[32mgood");
    expect(shell.title()).not.toContain("owned");
    shell.enter(`knowngood get ${sha256("a")}`);
    await shell.shows(/could take over this terminal/);
  });
});

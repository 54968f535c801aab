import { describe, expect, test } from "bun:test";
import { testWith } from "../support/needs.ts";
import { run } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { terminal } from "./terminal.ts";

const cases = [
  ["knowngood pack", "knowngood packages"],
  ["knowngood keys cr", "knowngood keys create"],
  ["knowngood --data keys --json keys rev", "knowngood --data keys --json keys revoke"],
  ["knowngood add --no-cont", "knowngood add --no-content"],
  ["knowngood stats --cata", "knowngood stats --catalog"],
  ["knowngood keys create --role cu", "knowngood keys create --role curate"],
  ["knowngood check --only=unk", "knowngood check --only=unknown"],
  ["knowngood completion zs", "knowngood completion zsh"],
  ["knowngood check evid", "knowngood check evidence.img"],
  ["knowngood --config evid", "knowngood --config evidence.img"],
];

const folderWithScript = async (shell, name) =>
  scratchFolder({ "evidence.img": "", [name]: (await run(["completion", shell])).stdout });

describe("completion", () => {
  const setUps = [
    ["bash", "sourced", "bash --norc", "source _knowngood"],
    ["zsh", "sourced", "zsh -f", "autoload compinit; compinit -u -D; source ./_knowngood"],
    ["zsh", "from fpath", "zsh -f", "fpath=($PWD $fpath); autoload compinit; compinit -u -D"],
  ];
  for (const [shell, how, start, load] of setUps) {
    testWith("tmux", shell)(`Tab completes commands, options, choices and files in ${shell}, ${how}`, async () => {
      const session = await terminal(start, { cwd: await folderWithScript(shell, "_knowngood") });
      session.enter(`${load}; echo loaded $?`);
      await session.shows(/^loaded 0/m);
      for (const [typed, completed] of cases) {
        session.type(`\x15${typed}\t#`);
        const [, line] = await session.shows(new RegExp(`^> (${typed}.*)#`, "m"));
        expect(line.trim()).toBe(completed);
      }
    });
  }

  testWith("fish")("fish offers the same", async () => {
    const cwd = await folderWithScript("fish", "script.fish");
    const script = ["source script.fish", ...cases.map(([typed]) => `complete -C '${typed}' | cut -f1`)].join("\n");
    const { stdout, stderr } = Bun.spawnSync(["fish", "--no-config", "-c", script], {
      cwd,
      env: { PATH: process.env.PATH, HOME: cwd },
    });
    expect(stderr.toString()).toBe("");
    expect(stdout.toString().trim().split("\n")).toEqual(cases.map(([, completed]) => completed.split(" ").at(-1)));
  });

  test("another shell is refused, with the choices", async () => {
    const { status, stderr } = await run(["completion", "csh"]);
    expect([status, stderr]).toEqual([2, expect.stringContaining("bash, zsh, fish")]);
  });
});

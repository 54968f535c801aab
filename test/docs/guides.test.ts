// Runs the `console` blocks of each page in docs/guides. docs/internals/testing.md says how to write one.
import { expect, test } from "bun:test";
import { chmodSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { systemTools } from "../examine/support.ts";
import { testWith } from "../support/needs.ts";
import { afterTest, command, environment, eventually } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { guideInputs } from "./guide-inputs.ts";
import { blocksOf, pagesLike, root } from "./markdown.ts";

const shownUrl = "http://127.0.0.1:8420";

function stepsOf(text) {
  const blocks = blocksOf(text).filter(({ language }) => language === "console");
  return blocks
    .flatMap(({ body }) => body.split(/^\$ /m).slice(1))
    .map((step) => {
      const [line, ...shown] = step.split("\n");
      return { line, shown: shown.join("\n"), status: Number(line.match(/# exits with (\d+)$/)?.[1] ?? 0) };
    });
}

/** `...` stands for any text within a line. */
const fits = (shown, output) =>
  new RegExp(`^${shown.trimEnd().split("...").map(RegExp.escape).join(".*")}$`).test(output.trimEnd());

/** One bash, so that variables last from step to step. Its servers take a free port, and end with it. */
function shellIn({ cwd, variables }) {
  const own = scratchFolder({ knowngood: `#!/bin/sh\nexec ${command.map(Bun.$.escape).join(" ")} "$@"\n` });
  chmodSync(join(own, "knowngood"), 0o755);
  const env = environment({
    PATH: `${own}:${process.env.PATH}`,
    KNOWNGOOD_PORT: "0",
    no_proxy: "127.0.0.1",
    ...variables,
  });
  const bash = Bun.spawn(["bash"], { cwd, env, stdin: "pipe", stdout: "ignore", stderr: "inherit" });
  bash.stdin.write("trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT\n");
  afterTest(async () => {
    await bash.stdin.end();
    await bash.exited;
  });
  let steps = 0;
  let url = shownUrl;
  return async (line) => {
    const path = join(own, String(steps++));
    const written = (kind) => Bun.file(`${path}.${kind}`).text();
    bash.stdin.write(`{ ${line.replaceAll(shownUrl, url)}\n} </dev/null >'${path}.out' 2>&1\n`);
    bash.stdin.write(`echo $? >'${path}.status'\n`);
    await bash.stdin.flush();
    const status = Number(await eventually(() => written("status").catch(() => "")));
    if (!line.endsWith("&")) return { status, output: (await written("out")).replaceAll(url, shownUrl) };
    url = await eventually(async () => (await written("out")).match(/http:\/\/127\.0\.0\.1:\d+(?=\D)/)?.[0]);
    return { status, output: "" };
  };
}

for (const page of pagesLike("docs/guides/*.md"))
  testWith(
    "bash",
    "curl",
    "tar",
    ...systemTools,
  )(`${page} does what it shows`, async () => {
    const steps = stepsOf(readFileSync(join(root, page), "utf8"));
    expect(steps).not.toBeEmpty();
    const input = (await guideInputs[basename(page, ".md")]?.()) ?? scratchFolder();
    const run = shellIn(input.cwd ? input : { cwd: input });
    const wrong = [];
    for (const { line, shown, status } of steps) {
      const result = await run(line);
      if (result.status !== status || !fits(shown, result.output)) wrong.push({ line, ...result });
    }
    expect(wrong).toEqual([]);
  });

test("an output fits only if it has the lines shown, and no more", () => {
  expect(fits("took ... s\n", "took 0.1 s\n")).toBe(true);
  expect(fits("took ... s\n", "took 0.1 s\nand 2 s\n")).toBe(false);
  expect(fits("a.c\n", "abc\n")).toBe(false);
  expect(fits("", "a warning\n")).toBe(false);
});

import { expect, test } from "bun:test";
import { join } from "node:path";
import { exports as entryPoints } from "../../package.json";
import { buildProgram } from "../../src/app/cli/program.ts";
import { Terminal } from "../../src/app/cli/terminal.ts";
import { settings } from "../../src/config/index.ts";
import { pageRoutes } from "../../src/fronts/web/index.ts";
import { newApi } from "../core/api.ts";

// To record the surface as it is now: KNOWNGOOD_TEST_UPDATE=1 npm test -- test/faults/surface
const recorded = Bun.file(join(import.meta.dir, "../fixtures/surface.txt"));

async function* exported() {
  for (const [name, target] of Object.entries(entryPoints)) {
    const path = join(import.meta.dir, "../..", target.bun ?? target.default ?? target);
    const text = await Bun.file(path).text();
    // Types leave nothing behind at run time, so they are read from the lists that export them.
    const listed = [...text.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, list]) =>
      list.match(/\w+(?=\s*(,|$))/g),
    );
    for (const member of [...listed, ...Object.keys(await import(path))]) yield `export ${name} ${member}`;
  }
}

function* commands(command, parents = []) {
  const path = [...parents, command.name()];
  yield `command ${path.join(" ")}`;
  for (const { long, short, argChoices = [] } of command.options) {
    for (const flag of [long, short].filter(Boolean)) yield `flag ${path.join(" ")} ${flag}`;
    for (const choice of argChoices) yield `flag ${path.join(" ")} ${long} ${choice}`;
  }
  for (const inner of command.commands) yield* commands(inner, path);
}

const methods = (object, path) =>
  Object.entries(object).flatMap(([name, value]) =>
    typeof value === "function" ? `method ${path}.${name}` : methods(value, `${path}.${name}`),
  );

test("nothing has gone from the exports, methods, commands, flags, settings, routes and pages", async () => {
  const { api, repo } = await newApi();
  const surface = new Set([
    ...(await Array.fromAsync(exported())),
    ...methods(repo, "repo"),
    ...commands(buildProgram((body) => body, new Terminal())),
    ...Object.keys(settings).map((name) => `setting ${name}`),
    ...api.routes.map(({ method, path }) => `route ${method.toUpperCase()} ${path.replace(/\{\w+\}/g, "{}")}`),
    ...pageRoutes.map(({ method, path }) => `page ${method.toUpperCase()} ${path.replace(/:\w+/g, "{}")}`),
  ]);
  if (process.env.KNOWNGOOD_TEST_UPDATE) await Bun.write(recorded.name, `${[...surface].sort().join("\n")}\n`);
  const promised = (await recorded.text()).trim().split("\n");
  expect(new Set(promised.map((line) => line.split(" ")[0])).size).toBe(7);
  expect(promised.filter((line) => !surface.has(line))).toEqual([]);
});

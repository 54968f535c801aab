import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { eventually } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const root = join(import.meta.dir, "../..");
const tool = (name) => join(root, "test/tools/node_modules/.bin", name);

let project: string | undefined;

/** A copy of deploy/edge, with the bundles where an install would put them. */
function deployment() {
  if (project) return project;
  const folder = scratchFolder({ "package.json": '{ "type": "module", "dependencies": { "knowngood": "*" } }' });
  const installed = join(folder, "node_modules/knowngood");
  cpSync(join(root, "deploy/edge"), folder, { recursive: true });
  mkdirSync(installed, { recursive: true });
  cpSync(join(root, "package.json"), join(installed, "package.json"));
  const build = Bun.spawnSync([process.execPath, join(root, "scripts/build-edge.ts"), join(installed, "dist/edge")]);
  if (!build.success) throw new Error(`the edge bundles did not build: ${build.stderr}`);
  project = folder;
  return folder;
}

/** Starts a runtime, and reads its port from what it prints. */
async function listening(command, cwd, env, portPattern) {
  const log = join(scratchFolder(), "log");
  const child = Bun.spawn(["sh", "-c", 'exec "$@" >"$0" 2>&1', log, ...command], { cwd, env });
  const output = () => Bun.file(log).text().catch(String);
  const stop = async () => {
    child.kill("SIGKILL");
    await child.exited;
  };
  const port = await eventually(async () => portPattern.exec(await output())?.[1] ?? child.exitCode !== null);
  if (port === true) throw new Error(`${command[0]} did not start: ${await output()}`);
  return { url: `http://127.0.0.1:${port}`, output, stop };
}

export function startDeno(variables, folder = deployment()) {
  const env = { ...variables, DENO_DIR: scratchFolder(), DENO_NO_UPDATE_CHECK: "1", NO_COLOR: "1" };
  const flags = ["--allow-net=127.0.0.1", "--allow-env", "--cached-only", "--host", "127.0.0.1", "--port", "0"];
  const program = join(root, "test/tools/node_modules/deno/deno");
  return listening([program, "serve", ...flags, "deno.js"], folder, env, /127\.0\.0\.1:(\d+)/);
}

/** Runs what wrangler.toml names, with its variables and compatibility date, as wrangler would upload it. */
export async function startWorkerd(variables, folder = deployment()) {
  const { main, compatibility_date: date, vars } = Bun.TOML.parse(await Bun.file(join(folder, "wrangler.toml")).text());
  const { exports } = await Bun.file(join(folder, "node_modules/knowngood/package.json")).json();
  const bundle = join("node_modules/knowngood", exports["./edge"].workerd);
  const modules = [
    `(name = "${main}", esModule = embed "${main}")`,
    `(name = "knowngood/edge", esModule = embed "${bundle}")`,
    ...["md5", "sha1", "sha256"].map(
      (name) => `(name = "knowngood/${name}.wasm", wasm = embed "${join(bundle, `../${name}.wasm`)}")`,
    ),
  ];
  const bindings = Object.entries({ ...vars, ...variables }).map(
    ([name, value]) => `(name = "${name}", text = ${JSON.stringify(value)})`,
  );
  const config = `${crypto.randomUUID()}.capnp`;
  writeFileSync(
    join(folder, config),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (modules = [${modules}], bindings = [${bindings}], compatibilityDate = "${date}")),
        (name = "internet", network = (allow = ["127.0.0.1/32"])),
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`,
  );
  return listening([tool("workerd"), "serve", config, "--control-fd", "1"], folder, {}, /"port":(\d+)/);
}

/** `json` is sent as the body, and `key` as the bearer. */
export function clientOf(url, defaultKey = undefined, send = fetch) {
  const request = (path, { key = defaultKey, json, headers, ...init } = {}) =>
    send(
      new Request(url + path, {
        ...(json !== undefined && { method: "POST", body: JSON.stringify(json) }),
        ...init,
        headers: { ...(key && { authorization: `Bearer ${key}` }), ...headers },
      }),
    );
  const json = async (path, init) => (await request(path, init)).json();
  return {
    request,
    json,
    status: async (path, init) => (await request(path, init)).status,
    verdict: (hash, init) => json(`/v1/verdicts/${hash}`, init).then((body) => body.verdict ?? body.code),
    check: (body, init) => json("/v1/check", { method: "POST", body, ...init }),
  };
}

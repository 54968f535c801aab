import { createHash } from "node:crypto";
import { join, resolve } from "node:path";
import { open } from "../../src/index.ts";
import { scratchFolder } from "./scratch.ts";

// `npm test` builds the single binary first, which starts in a third of the time that the sources take.
const binary = process.env.KNOWNGOOD_TEST_BINARY;
export const command = binary
  ? [resolve(binary)]
  : [process.execPath, join(import.meta.dir, "../../src/app/cli/main.ts")];

/** Nothing of the user's own settings or data reaches a test. */
export function environment(more = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("KNOWNGOOD_"));
  const home = scratchFolder();
  return { ...Object.fromEntries(inherited), XDG_DATA_HOME: home, XDG_CONFIG_HOME: home, ...more };
}

export function digestsOf(content) {
  const hex = (algorithm) => createHash(algorithm).update(content).digest("hex");
  return { sha256: hex("sha256"), sha1: hex("sha1"), md5: hex("md5") };
}

export const sha256 = (content) => digestsOf(content).sha256;

export const newDataFolder = () => join(scratchFolder(), "data");

const cleanups = [];

/** Runs after the current test, last first. */
export function afterTest(cleanup) {
  cleanups.push(cleanup);
}

export async function cleanUp() {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
}

/** Starts the command line. `prefix` is a program to run it under. */
export function spawn(args, { env, stdin, cwd, prefix = [] } = {}) {
  const input = typeof stdin === "string" ? Buffer.from(stdin) : stdin;
  const child = Bun.spawn([...prefix, ...command, ...args.map(String)], {
    env: environment(env),
    cwd,
    stdin: input ?? "ignore",
    stdout: "pipe",
    stderr: "pipe",
  });
  afterTest(async () => {
    child.kill("SIGKILL");
    await child.exited;
  });
  return child;
}

export async function finished(child) {
  const [bytes, stderr, status] = await Promise.all([child.stdout.bytes(), child.stderr.text(), child.exited]);
  const stdout = Buffer.from(bytes).toString();
  return {
    status,
    stdout,
    stderr,
    bytes,
    /** Standard output as JSON lines. */
    get items() {
      return stdout
        .split("\n")
        .filter(Boolean)
        .map((line) => JSON.parse(line));
    },
  };
}

export const run = (args, options) => finished(spawn(args, options));

/** The command line on one data folder. `ok` throws unless the exit status is 0. */
export function commandLine(data = newDataFolder(), defaults = {}) {
  const kg = (...args) => run([...args, "--data", data], defaults);
  kg.data = data;
  kg.ok = async (...args) => {
    const result = await kg(...args);
    if (result.status !== 0)
      throw new Error(`knowngood ${args.join(" ")} exited with ${result.status}: ${result.stderr}`);
    return result;
  };
  /** A command that only reads refuses a data folder that has no catalog. */
  kg.created = async () => (await kg.key("lookup")) && kg;
  kg.key = async (role) => (await kg.ok("keys", "create", "--role", role)).stdout.trim();
  kg.verdicts = async (...hashes) =>
    (await kg("lookup", ...hashes, "--json")).items.map((item) => item.verdict ?? item.error.code);
  kg.serve = (flags = [], options = {}) => serve(["--data", data, ...flags], { ...defaults, ...options });
  return kg;
}

/** A real server process on a free loopback port, stopped after the test. */
export async function serve(flags, options) {
  const child = spawn(["serve", "--port", 0, "--json", ...flags], options);
  const log = child.stderr.text();
  let output = "";
  for await (const chunk of child.stdout.values({ preventCancel: true })) {
    output += Buffer.from(chunk).toString();
    if (/"url".*\n/.test(output)) break;
  }
  const line = output.split("\n").find((text) => text.includes('"url"'));
  if (!line) throw new Error(`the server did not start: ${await log}`);
  const addresses = JSON.parse(line);
  /** `json` is sent as the body, and `key` as the bearer. */
  const request = (path, { key, json, headers, ...init } = {}) =>
    fetch(addresses.url + path, {
      ...(json !== undefined && { method: "POST", body: JSON.stringify(json) }),
      ...init,
      headers: {
        ...(key && { authorization: `Bearer ${key}` }),
        ...(json !== undefined && { "content-type": "application/json" }),
        ...headers,
      },
    });
  const json = async (path, init) => (await request(path, init)).json();
  return {
    ...addresses,
    child,
    request,
    json,
    verdict: async (hash, init) => json(`/v1/verdicts/${hash}`, init).then((body) => body.verdict ?? body.code),
    indexReady: () => eventually(async () => (await json("/readyz")).digestIndex?.state === "ready"),
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      return { status: await child.exited, log: await log };
    },
  };
}

/** A repository in this process, closed after the test. */
export async function opened(options = {}) {
  const data = options.data ?? newDataFolder();
  const repository = await open({ logLevel: "off", ...options, data });
  afterTest(() => repository.close());
  return Object.assign(repository, { data });
}

/** Waits for a truthy result. The bound only ends a test that would hang; it is no measure of speed. */
export async function eventually(probe, seconds = 60) {
  for (const end = Date.now() + seconds * 1000; Date.now() < end; await Bun.sleep(20)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`never came true: ${probe}`);
}

/** The error that a promise rejects with. */
export const rejection = (promise) =>
  Promise.resolve(promise).then(
    (value) => Promise.reject(new Error(`expected an error, got ${JSON.stringify(value)}`)),
    (error) => error,
  );

export { seededRandom } from "../../src/features/search/testing/random.ts";

// Wang and Yu's pair (2005): two different messages with one MD5.
const first = Buffer.from(
  "d131dd02c5e6eec4693d9a0698aff95c2fcab58712467eab4004583eb8fb7f8955ad340609f4b30283e488832571415a085125e8f7cdc99fd91dbdf280373c5b" +
    "d8823e3156348f5bae6dacd436c919c6dd53e2b487da03fd02396306d248cda0e99f33420f577ee8ce54b67080a80d1ec69821bcb6a8839396f9652b6ff72a70",
  "hex",
);
export const md5Twins = [
  first,
  Buffer.from(first.map((byte, at) => ([19, 45, 59, 83, 109, 123].includes(at) ? byte ^ 0x80 : byte))),
];

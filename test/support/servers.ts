// Real servers on loopback. Nothing here needs bun:test, so the benchmarks use it too. The caller stops what it starts.
import { generateKeyPairSync, sign } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const tools = join(import.meta.dir, "../tools/node_modules");
export const sqldProgram = join(tools, `@sqld/linux-${process.arch}/sqld`);
export const s3Program = join(tools, "s3rver/bin/s3rver.js");

const running = new Set<Bun.Subprocess>();
process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});

function freePort() {
  using listener = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data: () => undefined } });
  return listener.port;
}

const accepts = (port: number) =>
  Bun.connect({ hostname: "127.0.0.1", port, socket: { data: () => undefined } }).then(
    (socket) => Boolean(socket.terminate() ?? true),
    () => false,
  );

const answers = (url: string) =>
  fetch(url, { signal: AbortSignal.timeout(2000) }).then(
    async (response) => (await response.arrayBuffer()) && response.ok,
    () => false,
  );

/** `kill` keeps the folder and the port for `restart`; `stop` removes them. `freeze` and `thaw` are SIGSTOP and SIGCONT. */
async function start(name: string, commandOf: (folder: string, port: number) => unknown[], isUp = accepts) {
  const folder = mkdtempSync(join(tmpdir(), `knowngood-${name}-`));
  const port = freePort();
  const command = commandOf(folder, port).map(String);
  const log = join(folder, "log");
  let child: Bun.Subprocess | undefined;
  const server = {
    folder,
    port,
    pid: 0,
    freeze: () => child?.kill("SIGSTOP"),
    thaw: () => child?.kill("SIGCONT"),
    async kill(signal: NodeJS.Signals = "SIGKILL") {
      child?.kill(signal);
      await child?.exited;
      if (child) running.delete(child);
    },
    async restart() {
      await server.kill();
      const env = { PATH: process.env.PATH, RUST_LOG: "warn" };
      child = Bun.spawn(command, { cwd: folder, env, stdio: ["ignore", "ignore", Bun.file(log)] });
      running.add(child);
      server.pid = child.pid;
      for (const end = Date.now() + 60_000; !(await isUp(port)); await Bun.sleep(20)) {
        if (child.exitCode === null && Date.now() < end) continue;
        await server.kill();
        throw new Error(`${name} did not start: ${await Bun.file(log).text()}`);
      }
    },
    async stop() {
      await server.kill();
      rmSync(folder, { recursive: true, force: true });
    },
    [Symbol.asyncDispose]: () => server.stop(),
  };
  await server.restart();
  return server;
}

/** With `auth`, it takes only `token`, and `readToken` for reading. */
export async function startSqld({ auth = false, flags = [] as string[] } = {}) {
  const keys = auth ? generateKeyPairSync("ed25519") : undefined;
  const tokenOf = (claims: object) => {
    const parts = [{ alg: "EdDSA", typ: "JWT" }, claims];
    const body = parts.map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
    return keys && `${body}.${sign(null, Buffer.from(body), keys.privateKey).toString("base64url")}`;
  };
  const server = await start(
    "sqld",
    (folder, port) => {
      if (keys) writeFileSync(join(folder, "key.pem"), keys.publicKey.export({ type: "spki", format: "pem" }));
      const options = ["--no-welcome", "--disable-metrics", ...(keys ? ["--auth-jwt-key-file", "key.pem"] : [])];
      return [sqldProgram, "-d", "data", "--http-listen-addr", `127.0.0.1:${port}`, ...options, ...flags];
    },
    (port) => answers(`http://127.0.0.1:${port}/health`),
  );
  const url = `http://127.0.0.1:${server.port}`;
  return Object.assign(server, { url, token: tokenOf({}), readToken: tokenOf({ a: "ro" }) });
}

export async function startRedis() {
  const server = await start("redis", (_, port) => [
    "redis-server",
    "--bind",
    "127.0.0.1",
    "--port",
    port,
    "--save",
    "",
  ]);
  return Object.assign(server, { url: `redis://127.0.0.1:${server.port}` });
}

/** `url` is a store in its one bucket, and `storeAt(prefix)` another. */
export async function startS3() {
  const server = await start("s3", (folder, port) => [
    "node",
    "--openssl-legacy-provider",
    "--require",
    join(import.meta.dir, "s3rver-atomic.cjs"),
    s3Program,
    "--silent",
    "--no-vhost-buckets",
    "-d",
    join(folder, "data"),
    "-a",
    "127.0.0.1",
    "-p",
    port,
    "--configure-bucket",
    "files",
  ]);
  const endpoint = `http://127.0.0.1:${server.port}`;
  const storeAt = (prefix: string) => `s3://S3RVER:S3RVER@files/${prefix}?endpoint=${endpoint}`;
  return Object.assign(server, { endpoint, storeAt, url: storeAt("store") });
}

export async function startOciRegistry() {
  const server = await start("registry", (folder, port) => {
    const storage = { filesystem: { rootdirectory: folder } };
    const config = { version: "0.1", storage, http: { addr: `127.0.0.1:${port}` } };
    writeFileSync(join(folder, "config.yml"), JSON.stringify(config));
    return ["docker-registry", "serve", "config.yml"];
  });
  return Object.assign(server, { url: `http://127.0.0.1:${server.port}` });
}

/** With no uplink, and anyone may publish. */
export async function startVerdaccio() {
  const server = await start("verdaccio", (folder, port) => {
    const packages = { "**": { access: "$all", publish: "$all" } };
    writeFileSync(
      join(folder, "config.yaml"),
      JSON.stringify({ storage: "storage", packages, web: { enable: false } }),
    );
    return ["node", join(tools, "verdaccio/bin/verdaccio"), "-c", "config.yaml", "-l", `127.0.0.1:${port}`];
  });
  return Object.assign(server, { url: `http://127.0.0.1:${server.port}` });
}

import { describe, expect, test } from "bun:test";
import { join } from "node:path";
import { rejection, run } from "../../test/support/product.ts";
import { scratchFolder } from "../../test/support/scratch.ts";
import { loadConfig } from "./index.ts";

const fileOf = (text) => join(scratchFolder({ "config.toml": text }), "config.toml");
const load = (text, env = {}, flags = {}) => loadConfig({ config: fileOf(text), ...flags }, { env, asFlags: true });

describe("precedence", () => {
  test("a flag beats the environment, which beats the file, which beats the default", async () => {
    const env = { KNOWNGOOD_PORT: "2" };
    const configs = [load("port = 1", env, { port: "3" }), load("port = 1", env), load("port = 1"), load("")];
    expect((await Promise.all(configs)).map(({ port }) => port)).toEqual([3, 2, 1, 8420]);
  });

  test("each setting of a section is settled by itself", async () => {
    const { jobs } = await load("[jobs]\nworkers = 5\nmax_attempts = 7", { KNOWNGOOD_JOBS_MAX_ATTEMPTS: "9" });
    expect(jobs).toMatchObject({ workers: 5, maxAttempts: 9, leaseSeconds: 20 });
  });

  test("the command line follows it, and a path in a file starts from that file", async () => {
    const cwd = scratchFolder({ "knowngood/config.toml": 'data = "usual"', "etc/named.toml": 'data = "named"' });
    const used = async (env, ...flags) =>
      /no catalog at (\S+)\/catalog.db/
        .exec((await run(["stats", ...flags], { cwd, env: { XDG_CONFIG_HOME: cwd, ...env } })).stderr)[1]
        .replace(cwd, "");
    expect(
      await Promise.all([
        used({ XDG_CONFIG_HOME: scratchFolder(), XDG_DATA_HOME: cwd }),
        used({}),
        used({ KNOWNGOOD_CONFIG: "etc/named.toml" }),
        used({ KNOWNGOOD_DATA: "variable" }, "--config", "etc/named.toml"),
        used({ KNOWNGOOD_DATA: "variable" }, "--data", "flag"),
      ]),
    ).toEqual(["/knowngood", "/knowngood/usual", "/etc/named", "/variable", "/flag"]);
  });
});

describe("an error names the key and what it expects", () => {
  test.each([
    [["port = 70000"], /^port in ".*config.toml" expects a whole number from 0 to 65535, not 70000$/],
    [["", { KNOWNGOOD_HASH_ENGINE: "gpu" }], /^KNOWNGOOD_HASH_ENGINE expects one of auto, native, wasm, not "gpu"$/],
    [["", {}, { rateLimit: "1.5" }], /^--rate-limit expects a whole number of 1 or more, not "1.5"$/],
    [['[jobs]\nworkers = "many"'], /^jobs.workers in .* expects a whole number/],
    [['port = "x"', {}, { port: "1" }], /^port in /],
    [["prot = 1"], /^prot in .* is not a setting; did you mean port\?$/],
    [["port = 1\nhost = "], /^line 2 of ".*config.toml": /],
    [['tls_cert = "cert.pem"'], /tls_cert and tls_key go together/],
  ])("%j", async (given, message) => {
    expect(await rejection(load(...given))).toMatchObject({
      code: "BAD_CONFIG",
      message: expect.stringMatching(message),
    });
  });

  test("but never a secret", async () => {
    for (const text of ['key = "hunter2 "', 'key = "hunter2', 'server = "gopher://me:hunter2@host/?t=hunter2"'])
      expect((await rejection(load(text))).message).not.toContain("hunter2");
  });

  test("a config file that was named must exist", async () => {
    const { message } = await rejection(loadConfig({ config: join(scratchFolder(), "gone.toml") }, { env: {} }));
    expect(message).toMatch(/cannot read the config file ".*gone.toml": no such file/);
  });
});

test("a config file may be saved as Windows saves it", async () => {
  const text = '\ufeffport = 1\r\nhost = "é"\r\n';
  for (const bytes of [Buffer.from(text), Buffer.from(text, "utf16le"), Buffer.from(text, "utf16le").swap16()])
    expect(await load(bytes)).toMatchObject({ port: 1, host: "é" });
});

test("a value in a legacy encoding is refused, and a comment in one is not", async () => {
  expect((await rejection(load(Buffer.from('port = 1\nhost = "\xd6\xd0"\n', "latin1")))).message).toMatch(
    /line 2 .* not UTF-8/,
  );
  expect(await load(Buffer.from("port = 1 # \xd6\xd0\n", "latin1"))).toMatchObject({ port: 1 });
});

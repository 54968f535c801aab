import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { SmbClient, withoutPassword } from "./index.ts";
import { startRelay } from "./testing/relay.ts";
import { startSamba } from "./testing/samba.ts";
import { bytesOf, failureOf, sambaTest, sharedSamba } from "./testing/support.ts";
import { Command, decodeHeader, encodeHeader, HeaderFlag, Status } from "./wire/index.ts";

const server = sharedSamba({
  global: { "map to guest": "Bad User", "smb2 max credits": "6" },
  share: { "guest ok": "yes" },
  maxFileBytes: 4 * 2 ** 20,
});
const content = randomBytes(1_500_000);

sambaTest("a wrong password says so, and shows nowhere", async () => {
  const { url, user, port } = await server();
  await using client = new SmbClient();
  await client.stat(url());
  const error = await failureOf(client.stat(`smb://${user}:hunter${2}@127.0.0.1:${port}/data`));
  expect(error).toMatchObject({ code: "LOGON_FAILED", status: Status.logonFailure, transient: false });
  expect(error.message).toBe(`cannot inspect smb://${user}@127.0.0.1:${port}/data: the user name or password is wrong`);
  expect(inspect([error, client], { depth: 9 })).not.toMatch(/hunter2|s3cret/);
});

sambaTest("an unknown user does not become a guest", async () => {
  const { port } = await server();
  await using client = new SmbClient({ requireSigning: false });
  expect((await failureOf(client.stat(`smb://stranger:x@127.0.0.1:${port}/data`))).code).toBe("GUEST_REFUSED");
});

sambaTest("a missing share and a full share say so", async () => {
  const { url, serverUrl } = await server();
  await using client = new SmbClient();
  expect(await failureOf(client.stat(`${serverUrl}/other`))).toMatchObject({
    code: "NO_SUCH_SHARE",
    message: expect.stringContaining("no such share"),
  });
  expect(await failureOf(client.write(url("full"), Array(5).fill(content)))).toMatchObject({
    code: "DISK_FULL",
    message: expect.stringContaining("the share is full"),
  });
  await client.delete(url("full"));
});

sambaTest("takes the password from the environment or a file, and lets the process end", async () => {
  const { url, password } = await server();
  const script = `import { SmbClient } from ${JSON.stringify(join(import.meta.dir, "index.ts"))};
    new SmbClient({ idleTimeoutMs: 1e9 }).stat(process.env.URL).then((s) => s.isDirectory, (e) => e.code).then(console.log);`;
  const run = (env) =>
    Bun.spawn([process.execPath, "-e", script], { env: { URL: withoutPassword(url()), ...env } }).stdout.text();
  const file = join(scratchFolder({ secret: `${password}\n` }), "secret");
  const outputs = [run({ KNOWNGOOD_SMB_PASSWORD: password }), run({ KNOWNGOOD_SMB_PASSWORD_FILE: file }), run({})];
  expect(await Promise.all(outputs)).toEqual(["true\n", "true\n", "NO_PASSWORD\n"]);
});

sambaTest("goes on after short reads and writes, interim replies and scarce credits", async () => {
  const samba = await server();
  await using relay = await startRelay(samba);
  await using client = new SmbClient({ requireSigning: false });
  relay.request = (frame) => {
    const { command } = decodeHeader(frame);
    if (command !== Command.read && command !== Command.write) return;
    const length = Math.min(frame.readUInt32LE(68), 50_001);
    frame.writeUInt32LE(length, 68);
    return [command === Command.write ? frame.subarray(0, 112 + length) : frame];
  };
  relay.reply = (frame) => {
    const interim = {
      ...decodeHeader(frame),
      status: Status.pending,
      flags: HeaderFlag.reply | HeaderFlag.async,
      credits: 0,
    };
    return [Buffer.concat([encodeHeader(interim), Buffer.of(9)], 73), frame];
  };
  await client.write(relay.url("short"), content);
  expect(readFileSync(join(samba.folder, "short")).equals(content)).toBe(true);
  expect((await bytesOf(client.read(relay.url("short")))).equals(content)).toBe(true);
});

sambaTest("a silent server gives a time-out", async () => {
  await using relay = await startRelay(await server());
  await using client = new SmbClient({ responseTimeoutMs: 100 });
  relay.reply = () => [];
  expect(await failureOf(client.stat(relay.url()))).toMatchObject({ code: "TIMEOUT", transient: true });
});

sambaTest("a connection is closed when idle, but not under an open file", async () => {
  await using relay = await startRelay(await server());
  await using client = new SmbClient({ idleTimeoutMs: 1 });
  const folder = await client.open(relay.url());
  await Bun.sleep(30);
  expect((await folder.stat()).isDirectory).toBe(true);
  await folder[Symbol.asyncDispose]();
  await relay.allClosed();
  await client.stat(relay.url());
  expect(relay.connections).toBe(2);
});

sambaTest("a server killed mid-write gives an error, and calls wait for its return", async () => {
  await using samba = await startSamba();
  await using client = new SmbClient({ retries: 12, retryDelayMs: 10 });
  async function* body() {
    yield* [content, content];
    await samba.kill();
    for (;;) yield content;
  }
  expect(await failureOf(client.write(samba.url("cut"), body()))).toMatchObject({
    code: "CONNECTION_LOST",
    transient: true,
  });
  await Promise.all([client.write(samba.url("cut"), content), samba.restart()]);
  expect(readFileSync(join(samba.folder, "cut")).equals(content)).toBe(true);
});

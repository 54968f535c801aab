import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { localFolder } from "../../src/fronts/shares/drivers/local.ts";
import { limits } from "../../src/fronts/shares/smb/limits.ts";
import { matchesPattern } from "../../src/fronts/shares/smb/paths.ts";
import { ShareError } from "../../src/fronts/shares/vfs/types.ts";
import * as wire from "../../src/network/smb/wire/index.ts";
import { eventually } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { locking, negotiation, opening, RawClient, smbServer, statusName } from "./smb-support.ts";

const { Access, Command, CreateOption, HeaderFlag, LockFlag, Sharing } = wire;
const empty = wire.emptyBody.encode({});
const unsigned = (options) => smbServer({ requireSigning: false, ...options });
const asFolder = { options: CreateOption.directory, access: Access.genericRead };
const listing = (fileId, maxOutput = 65_536) =>
  wire.queryDirectoryRequest.encode({
    fileId,
    infoClass: wire.FileClass.fullDirectory,
    maxOutput,
    data: wire.utf16("*"),
  });
const namesIn = ({ bytes }) =>
  wire.fullDirectoryInfo.decode(wire.queryReply.decode(bytes).data).map(({ name }) => name);

/** A client on a share whose driver has some methods replaced. */
async function onDriver(files, replace) {
  const real = localFolder(scratchFolder(files));
  const server = await unsigned({ shares: { odd: { driver: { ...real, ...replace(real) } } } });
  return { server, client: await RawClient.on(server.port, "odd") };
}

describe("protection", () => {
  test("unsigned and unencrypted requests are refused where that is required", async () => {
    const client = await RawClient.connected((await smbServer()).port);
    expect(statusName(await client.logIn())).toBe("success");
    expect(statusName(await client.mount("files"))).toBe("accessDenied");
    const plain = await RawClient.connected((await unsigned({ requireEncryption: true })).port);
    await plain.ask(
      Command.negotiate,
      wire.negotiateRequest.encode({ dialects: [0x302], capabilities: wire.Capability.encryption, contexts: {} }),
    );
    expect(statusName(await plain.logIn())).toBe("success");
    expect(statusName(await plain.mount("files"))).toBe("accessDenied");
  });

  test.each([
    ["a wrong signature", (client) => client.status(Command.echo, empty, { flags: HeaderFlag.signed })],
    ["a message id used before", (client) => client.status(Command.echo, empty, { messageId: 1n })],
    ["a message id not granted", (client) => client.status(Command.echo, empty, { messageId: 5000n })],
    ["a second negotiation", (client) => client.status(Command.negotiate, negotiation())],
    [
      "a changed negotiation",
      (client) => {
        const data = wire.validationRequest.encode({ dialects: [0x311] });
        return client.status(
          Command.ioctl,
          wire.ioctlRequest.encode({ controlCode: wire.ControlCode.validateNegotiate, flags: 1, maxOutput: 24, data }),
        );
      },
    ],
  ])("%s ends the connection", async (_, offend) => {
    expect(await offend(await RawClient.on((await unsigned()).port))).toBe("disconnected");
  });

  test("half a login opens nothing, and a challenge gets one answer, which must be unchanged", async () => {
    const client = await RawClient.connected((await unsigned()).port);
    const token = await client.startLogin();
    expect(statusName(await client.mount("files"))).toBe("userSessionDeleted");
    const changed = Buffer.from(token);
    changed[token.indexOf("NTLMSSP") + 72] ^= 1;
    expect(statusName(await client.setUp(changed))).toBe("logonFailure");
    expect(statusName(await client.setUp(token))).toBe("userSessionDeleted");
  });

  test("a handle is of no use to another session", async () => {
    const client = await RawClient.on((await unsigned()).port);
    const fileId = await client.open("a");
    await client.logIn("bob");
    expect(await client.write(fileId, "x")).toBe("networkNameDeleted");
    await client.mount("files");
    expect(await client.write(fileId, "x")).toBe("fileClosed");
  });

  test("paths that leave the share or name a stream are refused", async () => {
    const { port, folder } = await unsigned();
    const client = await RawClient.on(port);
    for (const path of ["..\\a", "a\\..\\..\\b", "../a", "a\\\\b", "a:stream", "a\0", "\ud800", "a".repeat(256)]) {
      expect([path, await client.status(Command.create, opening(path))]).toEqual([path, "nameInvalid"]);
    }
    expect(readdirSync(folder)).toEqual([]);
  });
});

describe("a file counts as complete only when its client closes it", () => {
  test.each([
    ["a close", "close", ({ client, fileId }) => client.close(fileId)],
    ["a lost connection", "abandon", ({ client }) => client.socket.destroy()],
    ["a logoff", "abandon", ({ client }) => client.ask(Command.logoff, empty)],
    ["a tree disconnect", "abandon", ({ client }) => client.ask(Command.treeDisconnect, empty)],
    ["a stopping server", "abandon", ({ server }) => server.stop()],
    [
      "a close after a failed write",
      "abandon",
      ({ client, fileId }) => client.write(fileId, "x", 2 ** 60).then(() => client.close(fileId)),
    ],
    [
      "a close after a delete",
      "abandon",
      async ({ client, fileId }) => {
        await client.ask(
          Command.setInfo,
          wire.setInfoRequest.encode({
            fileId,
            infoType: 1,
            infoClass: wire.FileClass.disposition,
            data: Buffer.of(1),
          }),
        );
        await client.close(fileId);
      },
    ],
  ])("%s leads to %s", async (_, expected, end) => {
    const endings = [];
    const { server, client } = await onDriver({}, (real) => ({
      async open(...args) {
        const file = await real.open(...args);
        const noting = (name) => () => file[name]().then(() => endings.push(name));
        return { ...file, close: noting("close"), abandon: noting("abandon") };
      },
    }));
    const fileId = await client.open("upload");
    expect(await client.write(fileId, "a part")).toBe("success");
    await end({ server, client, fileId });
    await eventually(() => endings.length > 0);
    await server.stop();
    expect(endings).toEqual([expected]);
  });
});

test("an outage is neither a missing file nor the end of a folder", async () => {
  let isDown = true;
  const outage = new ShareError("IO", "the store is away");
  const { client } = await onDriver({ a: "", b: "", c: "" }, (real) => ({
    stat: (path) => (path.length > 0 ? Promise.reject(outage) : real.stat(path)),
    async *list(path, after) {
      for await (const entry of real.list(path, after)) {
        if (isDown && entry.name === "b") throw outage;
        yield entry;
      }
    },
  }));
  expect(await client.status(Command.create, opening("a"))).toBe("unexpectedIoError");
  const fileId = await client.open("", asFolder);
  for (const _ of [1, 2])
    expect(await client.status(Command.queryDirectory, listing(fileId))).toBe("unexpectedIoError");
  isDown = false;
  expect(namesIn(await client.ask(Command.queryDirectory, listing(fileId)))).toEqual([".", "..", "a", "b", "c"]);
});

test("share modes, locks and delete on close hold between connections", async () => {
  const { port, folder } = await unsigned();
  const [ann, bob] = [await RawClient.on(port), await RawClient.on(port, "files", "bob")];
  const anns = await ann.open("a", { sharing: Sharing.read | Sharing.write, options: CreateOption.deleteOnClose });
  expect(await bob.status(Command.create, opening("A"))).toBe("sharingViolation");
  const bobs = await bob.open("A", { access: Access.genericWrite });
  const range = { start: 0n, length: 4n, flags: LockFlag.exclusive };
  expect(await ann.status(Command.lock, locking(anns, range))).toBe("success");
  expect([await bob.write(bobs, "x", 3), await bob.write(bobs, "x", 4)]).toEqual(["lockConflict", "success"]);
  expect(await bob.status(Command.lock, locking(bobs, range))).toBe("pending");
  ann.socket.destroy();
  expect(statusName(await bob.next())).toBe("success");
  expect(await bob.status(Command.create, opening("a"))).toBe("deletePending");
  expect(readdirSync(folder)).toEqual(["a"]);
  await bob.close(bobs);
  await eventually(() => readdirSync(folder).length === 0);
});

describe("limits", () => {
  async function countUntilRefused(attempt, accepted = "success") {
    for (let count = 0; ; count++) {
      const status = await attempt(count);
      if (status !== accepted || count > 5000) return [count, status];
    }
  }

  test("sessions, trees, handles, locks and waiting requests", async () => {
    const client = await RawClient.on((await unsigned()).port);
    const [file, folder] = [await client.open("a"), await client.open("", asFolder)];
    const lock = (at) =>
      client.status(Command.lock, locking(file, { start: BigInt(at), length: 1n, flags: LockFlag.shared }));
    expect(await countUntilRefused(lock)).toEqual([limits.locksPerFile, "insufficientResources"]);
    const watch = () =>
      client.status(Command.changeNotify, wire.notifyRequest.encode({ fileId: folder, maxOutput: 100 }));
    expect(await countUntilRefused(watch, "pending")).toEqual([limits.waitingPerConnection, "insufficientResources"]);
    const open = () => client.status(Command.create, opening("", asFolder));
    expect(await countUntilRefused(open)).toEqual([limits.handlesPerConnection - 2, "tooManyOpenFiles"]);
    expect(await countUntilRefused(() => client.mount("files").then(statusName))).toEqual([
      limits.treesPerSession - 1,
      "insufficientResources",
    ]);
    for (let count = 1; count < limits.sessionsPerConnection; count++) await client.startLogin();
    client.sessionId = 0n;
    expect(statusName(await client.setUp(Buffer.alloc(0)))).toBe("insufficientResources");
  });

  test("frames, before and after the login", async () => {
    const { port } = await unsigned();
    for (const [client, size] of [
      [await RawClient.connected(port), limits.frameBeforeLogin],
      [await RawClient.on(port), limits.frame],
    ]) {
      client.socket.write(wire.framePrefix(size + 1));
      expect(await client.next()).toBeUndefined();
    }
  });

  test("connections from one address", async () => {
    const { port } = await unsigned();
    const greet = async () => (await RawClient.connected(port)).status(Command.negotiate, negotiation());
    expect(await countUntilRefused(greet)).toEqual([limits.connectionsPerAddress, "disconnected"]);
  });

  test("a read must be paid for, and a client that takes no replies is not read for", async () => {
    let reads = 0;
    const { server, client } = await onDriver({ big: Buffer.alloc(limits.payload) }, (real) => ({
      async open(...args) {
        const file = await real.open(...args);
        return { ...file, read: (...range) => file.read(...range).finally(() => reads++) };
      },
    }));
    const body = wire.readRequest.encode({ fileId: await client.open("big"), length: limits.payload });
    expect(await client.status(Command.read, body, { credits: 512 })).toBe("invalidParameter");
    client.socket.pause();
    const sent = 200;
    for (let count = 0; count < sent; count++) client.send(client.message(Command.read, body, { creditCharge: 16 }));
    await eventually(() => reads > 0);
    const other = await RawClient.on(server.port);
    for (let count = 0; count < 2 * sent; count++) await other.close(await other.open("a"));
    expect(reads).toBeLessThan(sent / 2);
    client.socket.resume();
    for (let count = 0; count < sent; count++) expect(statusName(await client.next())).toBe("success");
  });

  test("more listings than are kept alive each stay whole", async () => {
    const names = [..."abcdef"];
    const client = await RawClient.on(
      (await unsigned({ files: Object.fromEntries(names.map((name) => [name, ""])) })).port,
    );
    const folders = [];
    while (folders.length < limits.liveListingsPerConnection + 2) folders.push(await client.open("", asFolder));
    for (const name of [".", "..", ...names]) {
      for (const fileId of folders)
        expect(namesIn(await client.ask(Command.queryDirectory, listing(fileId, 80)))).toEqual([name]);
    }
  });

  test("an idle connection is ended, unless it has files open", async () => {
    const { port } = await unsigned({ idleSeconds: 1 });
    const holder = await RawClient.on(port);
    const fileId = await holder.open("a");
    expect(await (await RawClient.on(port)).next()).toBeUndefined();
    expect(await holder.close(fileId)).toBe("success");
  });
});

test.each([
  ["*.TXT", "a.b.txt", true],
  ["a?c", "ac", false],
  ["a>>", "ab", true],
  ["a>>.x", "a.x", true],
  ["<.x", "a.b.x", true],
  ["<", "a.b", false],
  ['a"', "a", true],
  ['a"b', "a.b", true],
  [`${"*a".repeat(120)}b`, "a".repeat(255), false],
])("pattern %#", (pattern, name, expected) => {
  expect(matchesPattern(pattern, name)).toBe(expected);
});

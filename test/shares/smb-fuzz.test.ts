import { expect, test } from "bun:test";
import { firstLoginToken } from "../../src/network/smb/auth/index.ts";
import { encodeBind, encodeCall, NdrWriter, srvsvc } from "../../src/network/smb/rpc/index.ts";
import * as wire from "../../src/network/smb/wire/index.ts";
import { seededRandom } from "../support/product.ts";
import { locking, negotiation, opening, RawClient, smbServer, statusName } from "./smb-support.ts";

const { Access, Command, CreateOption, headerSize, utf16 } = wire;
const empty = wire.emptyBody.encode({});

function damaged(random, message, from) {
  let bytes = Buffer.from(message);
  for (let edits = 1 + random.below(3); edits > 0 && bytes.length > from; edits--) {
    const at = from + random.below(bytes.length - from);
    const kind = random.below(8);
    if (kind === 0) bytes = bytes.subarray(0, Math.max(1, at));
    else if (kind < 4) bytes[at] = random.below(256);
    else bytes.fill(random.pick([0, 0x7f, 0x80, 0xff]), at, Math.min(bytes.length, at + random.pick([1, 2, 4, 8])));
  }
  return bytes;
}

/** Every frame must get a reply or end the connection, and the echo behind it shows which. */
async function outcomeOf(client, frame) {
  const messageId = client.nextId;
  client.send(frame);
  client.send(client.message(Command.echo, empty, { sessionId: 0n }));
  let outcome = "ignored";
  for (let reply = await client.next(); reply; reply = await client.next()) {
    if (reply.header.messageId === messageId) return outcome;
    outcome = statusName(reply);
  }
  return "disconnected";
}

async function fuzz(play) {
  const server = await smbServer({ requireSigning: false, debug: true, files: { "folder/a": "a" } });
  const outcomes = new Set(await Array.fromAsync(play(server.port)));
  // A slip in a parser shows as an exception of the runtime's, not as one of ours.
  const slips = server.logged.filter(
    ({ level, reason }) => level === "error" || /^(Type|Range|Reference)Error/.test(reason),
  );
  expect(slips).toEqual([]);
  const client = await RawClient.on(server.port);
  expect(await client.write(await client.open("still-serving"), "x")).toBe("success");
  return [...outcomes];
}

test("damaged negotiations and logins", async () => {
  const random = seededRandom(1);
  const contexts = { preauth: { hashes: [1], salt: Buffer.alloc(32) }, ciphers: [1, 2], signing: [2] };
  const outcomes = await fuzz(async function* (port) {
    for (let round = 0; round < 900; round++) {
      const client = await RawClient.connected(port);
      const setUp = (data) => client.message(Command.sessionSetup, wire.sessionSetupRequest.encode({ data }));
      const stages = [
        () => client.message(Command.negotiate, wire.negotiateRequest.encode({ dialects: [0x210, 0x311], contexts })),
        () => client.ask(Command.negotiate, negotiation()).then(() => setUp(firstLoginToken)),
        () => client.startLogin().then(setUp),
      ];
      yield await outcomeOf(
        client,
        damaged(random, await stages[round % 3](), random.pick([0, headerSize, headerSize])),
      );
      client.socket.destroy();
    }
  });
  expect(outcomes).toEqual(
    expect.arrayContaining(["disconnected", "invalidParameter", "logonFailure", "moreProcessingRequired"]),
  );
});

function fileRequests(random, fileId, folderId) {
  const maxOutput = 4096;
  const set = (infoClass, data) => [
    Command.setInfo,
    wire.setInfoRequest.encode({ fileId, infoType: 1, infoClass, data }),
  ];
  const context = Buffer.concat([wire.encodeList(wire.u16, [0, 0, 16, 4, 0, 0, 0, 0]), Buffer.from("MxAc")]);
  return [
    [Command.treeConnect, wire.treeConnectRequest.encode({ data: utf16("\\\\host\\files") })],
    [Command.create, [...opening("folder\\b", { contextsOffset: 136, contextsLength: context.length }), context]],
    [Command.read, wire.readRequest.encode({ fileId, length: 100 })],
    [Command.write, wire.writeRequest.encode({ fileId, data: Buffer.from("text") })],
    [Command.flush, wire.flushRequest.encode({ fileId })],
    [Command.lock, locking(fileId, { start: 500n, length: 2n, flags: random.pick([1, 2, 4, 0x12]) })],
    [Command.ioctl, wire.ioctlRequest.encode({ fileId, flags: 1, maxOutput, controlCode: wire.ControlCode.objectId })],
    [
      Command.queryDirectory,
      wire.queryDirectoryRequest.encode({ fileId: folderId, flags: 1, infoClass: 37, maxOutput, data: utf16("*a<") }),
    ],
    [Command.changeNotify, wire.notifyRequest.encode({ fileId: folderId, maxOutput })],
    [
      Command.queryInfo,
      wire.queryInfoRequest.encode({
        fileId,
        maxOutput,
        infoType: 1 + random.below(3),
        infoClass: random.below(40),
        additional: 7,
      }),
    ],
    set(wire.FileClass.rename, wire.renameInfo.encode({ path: "renamed", replace: true })),
    set(random.pick([4, 13, 14, 19, 20]), Buffer.alloc(40)),
    [Command.close, wire.closeRequest.encode({ fileId, flags: 1 })],
  ];
}

test("damaged requests on files, alone and compounded", async () => {
  const random = seededRandom(2);
  const outcomes = await fuzz(async function* (port) {
    for (let round = 0; round < 250; round++) {
      const client = await RawClient.on(port);
      const ids = [
        await client.open(`file-${round}`),
        await client.open("folder", { options: CreateOption.directory, access: Access.genericRead }),
      ];
      for (let count = 0; count < 25 && !client.isClosed; count++) {
        const next = (more) => client.message(...random.pick(fileRequests(random, ...ids)), more);
        let frame = next();
        if (random() < 0.2) {
          const first = wire.padded(frame, 8);
          first.writeUInt32LE(first.length, 20);
          frame = Buffer.concat([first, next({ flags: wire.HeaderFlag.related })]);
        }
        yield await outcomeOf(client, damaged(random, frame, random() < 0.1 ? 0 : headerSize));
      }
      client.socket.destroy();
    }
  });
  expect(outcomes).toEqual(
    expect.arrayContaining(["success", "pending", "disconnected", "invalidParameter", "fileClosed", "nameInvalid"]),
  );
});

test("damaged RPC", async () => {
  const random = seededRandom(3);
  const stub = new NdrWriter().pointer().string("host").numbers(1, 1).pointer().numbers(0, 0, 0xffffffff, 0).finish();
  const outcomes = await fuzz(async function* (port) {
    const client = await RawClient.on(port, "IPC$");
    for (let round = 0; round < 800; round++) {
      const fileId = await client.open("srvsvc");
      const pdus = [
        encodeBind(srvsvc.syntax, 1),
        ...encodeCall({ type: 0, callId: 2, operation: random.pick([15, 16]) }, stub, 4280),
      ];
      for (const data of pdus.with(round % 2, damaged(random, pdus[round % 2], 0))) {
        yield await client.status(
          Command.ioctl,
          wire.ioctlRequest.encode({
            fileId,
            data,
            flags: 1,
            maxOutput: 4280,
            controlCode: wire.ControlCode.pipeTransceive,
          }),
        );
      }
      await client.close(fileId);
    }
  });
  expect(outcomes).toEqual(expect.arrayContaining(["success", "invalidParameter"]));
});

import { expect } from "bun:test";
import { answerChallenge, spnegoInit, spnegoResponse } from "./auth/index.ts";
import { decrypt, encrypt } from "./crypto/index.ts";
import { Sid, SmbClient, SmbError } from "./index.ts";
import { bind, decodeLookup, decodeShares, srvsvc } from "./rpc/index.ts";
import { decodeSecurityDescriptor } from "./security/index.ts";
import { startRelay } from "./testing/relay.ts";
import { bytesOf, sambaTest, sharedSamba } from "./testing/support.ts";
import * as wire from "./wire/index.ts";

const { Command } = wire;
const server = sharedSamba();
const sids = ["S-1-1-0", "S-1-5-32-544", "S-1-5-21-1-2-3-4"].map(Sid.parse);

/** Damages copies of messages, the same way for the same seed. */
function mutator(seed) {
  let state = seed;
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const extremes = [0, 1, 8, 64, 0xffff, 0x7fffffff, 0xfffffff8, 0xffffffff];
  return (original) => {
    const bytes = Buffer.from(original);
    for (let edits = 1 + below(3); edits > 0; edits--) {
      if (below(2)) bytes[below(bytes.length)] = below(256);
      else bytes.writeUInt32LE(extremes[below(extremes.length)], below(bytes.length - 3) & ~1);
    }
    return below(6) ? bytes : bytes.subarray(0, below(bytes.length));
  };
}

function allowSmbError(error) {
  if (!(error instanceof SmbError)) throw error;
  return "refused";
}

const operations = [
  (client, url) => client.write(url("seed"), Buffer.from("content")),
  (client, url) => bytesOf(client.read(url("seed"))),
  (client, url) => Array.fromAsync(client.list(url())),
  (client, url) => client.security(url("seed")),
  (client, url) => client.freeSpace(url()),
];

/** Real replies, each with the parser that reads it. */
async function recordSeeds() {
  await using relay = await startRelay(await server());
  await using client = new SmbClient();
  const frames = [];
  relay.reply = (frame) => void frames.push(frame);
  for (const operation of operations) await operation(client, relay.url);
  await client.listShares(relay.url());
  await client.resolveSids(relay.url(), sids);
  const succeeded = [wire.Status.success, wire.Status.moreProcessingRequired];
  const replies = (command) =>
    frames.filter((frame) => frame[12] === command && succeeded.includes(frame.readUInt32LE(8)));
  const dataOf = (command, codec) => replies(command).map((frame) => codec.decode(frame).data);
  const [challenge, accepted] = dataOf(Command.sessionSetup, wire.sessionSetupReply);
  const [, bindAck, shares, , , lookup] = dataOf(Command.read, wire.readReply);
  const key = { cipher: "AES-128-CCM", key: Buffer.alloc(16) };
  const overPipe = async (bytes) => {
    const reads = [bytes];
    const call = await bind({ send: async () => undefined, receive: async () => reads.pop() ?? wire.noBytes }, srvsvc);
    return call(15, wire.noBytes);
  };
  const bodies = {
    negotiate: wire.negotiateReply,
    sessionSetup: wire.sessionSetupReply,
    treeConnect: wire.treeConnectReply,
    create: wire.createReply,
    read: wire.readReply,
    write: wire.writeReply,
  };
  return [
    ...Object.entries(bodies).map(([name, { decode }]) => [replies(Command[name])[0], decode]),
    [Buffer.concat([frames[0].subarray(0, 64), ...wire.ioctlReply.encode({ data: accepted })]), wire.ioctlReply.decode],
    [replies(Command.queryInfo)[0], wire.queryReply.decode],
    [
      Buffer.concat([wire.framePrefix(frames[0].length), frames[0]]),
      (bytes) => [...new wire.FrameReader(4096).push(bytes)].flatMap((frame) => [...wire.messagesIn(frame)]),
    ],
    [Buffer.concat(encrypt(key, { sessionId: 1n, nonce: Buffer.of(1) }, [frames[0]])), (bytes) => decrypt(key, bytes)],
    [dataOf(Command.negotiate, wire.negotiateReply)[0], spnegoInit.decode],
    [challenge, (bytes) => answerChallenge({ domain: "", user: "ann", password: "x" }, "host", bytes)],
    [accepted, spnegoResponse.decode],
    [dataOf(Command.queryDirectory, wire.queryReply)[0], wire.fullDirectoryInfo.decode],
    [dataOf(Command.queryInfo, wire.queryReply)[0], decodeSecurityDescriptor],
    [Buffer.concat([bindAck, shares]), overPipe],
    [shares.subarray(24), decodeShares],
    [lookup.subarray(24), (bytes) => decodeLookup(bytes, sids)],
  ];
}

sambaTest("each parser answers a damaged reply with a value or an SmbError", async () => {
  for (const [index, [seed, parse]] of (await recordSeeds()).entries()) {
    await parse(seed);
    const mutate = mutator(index + 1);
    let refusals = 0;
    for (let round = 0; round < 3000; round++) {
      if ((await Promise.try(parse, mutate(seed)).catch(allowSmbError)) === "refused") refusals++;
    }
    expect(refusals).toBeGreaterThan(100);
  }
});

sambaTest("the whole client outlives damaged replies on an unsigned connection", async () => {
  const samba = await server();
  const survive = async (seed) => {
    await using relay = await startRelay(samba);
    await using client = new SmbClient({ requireSigning: false, responseTimeoutMs: 200, retries: 0 });
    const mutate = mutator(seed);
    let replies = 0;
    relay.reply = (frame) => [++replies % (6 + seed) === 0 ? mutate(frame) : frame];
    for (let round = 0; round < 8; round++) {
      for (const operation of operations) await operation(client, relay.url).catch(allowSmbError);
    }
    return replies;
  };
  expect(Math.min(...(await Promise.all([1, 2, 3, 5].map(survive))))).toBeGreaterThan(20);
});

import { expect, test } from "bun:test";
import { seededRandom } from "../../../../test/support/product.ts";
import { limits } from "./limits.ts";
import { RecordSplitter } from "./records.ts";
import { callOf, encode, framed, mountProgram, newSize, nfsClient, nfsProgram, noChanges } from "./testing/client.ts";
import { servedFolder } from "./testing/server.ts";

const ping = framed(callOf(nfsProgram, 0));

test("records come out whole, however they are fragmented and chunked", () => {
  const random = seededRandom(1);
  const records = Array.from({ length: 300 }, (_, at) => Buffer.alloc(random.below(90), `${at},`));
  const stream = Buffer.concat(
    records.flatMap((record) => {
      const cut = random.below(record.length + 1);
      return [encode(cut), record.subarray(0, cut), framed(record.subarray(cut))];
    }),
  );
  const [splitter, found] = [new RecordSplitter(), []];
  for (let at = 0, size = 1; at < stream.length; at += size, size = 1 + random.below(60))
    found.push(...splitter.push(stream.subarray(at, at + size)));
  expect([found, splitter.partial.length === 0]).toEqual([records, true]);
});

test("what RPC does not serve is answered as RFC 5531 says", async () => {
  const { client } = await servedFolder();
  for (const [header, expected] of [
    [encode(3, nfsProgram, 3, 0, 0, "", 0, ""), encode(1, 0, 2, 2)],
    [encode(2, nfsProgram, 3, 0, 6, "", 0, ""), encode(1, 1, 1)],
    [encode(2, 100_227, 3, 0, 0, "", 0, ""), encode(0, 0, 0, 1)],
    [encode(2, nfsProgram, 4, 0, 0, "", 0, ""), encode(0, 0, 0, 2, 3, 3)],
    [encode(2, nfsProgram, 3, 22, 0, "", 0, ""), encode(0, 0, 0, 3)],
    [encode(2, nfsProgram, 3, 1, 0, "", 0, ""), encode(0, 0, 0, 4)],
  ])
    expect(await client.exchange(framed(Buffer.concat([encode(9, 0), header])))).toEqual(
      Buffer.concat([encode(9, 1), expected]),
    );
});

test("oversized records, endless fragments and surplus connections are cut off", async () => {
  const { port, client } = await servedFolder();
  for (const bytes of [encode(0xffff_ffff), Buffer.alloc(4 * limits.recordFragments + 4)])
    expect(await (await nfsClient(port, "127.0.0.3")).exchange(bytes)).toBeUndefined();
  let served = 0;
  while (served < 999 && (await (await nfsClient(port, "127.0.0.2")).exchange(ping))) served++;
  expect(served).toBe(limits.connectionsPerAddress);
  expect(await client.status("NULL")).toBe("OK");
});

test.each([1, 2, 3])("damaged requests get a reply or a hang-up, and cause no fault (seed %d)", async (seed) => {
  const random = seededRandom(seed);
  const server = await servedFolder({ kept: "content", "sub/b": "b" }, { debug: true });
  const { root, port, logged } = server;
  let { client } = server;
  const [file, sub] = [await client.lookUp(root, "kept"), await client.lookUp(root, "sub")];
  const requests = [
    ...[1, 5, 10, 11, 15, 18, 19, 20].map((procedure) => callOf(nfsProgram, procedure, file)),
    ...[0, 1, 2, 3, 4, 5].map((procedure) => callOf(mountProgram, procedure, "/s/sub")),
    ...[3, 12, 13].map((procedure) => callOf(nfsProgram, procedure, sub, "name")),
    ...[6, 21].map((procedure) => callOf(nfsProgram, procedure, file, 1n, 4)),
    ...[16, 17].map((procedure) => callOf(nfsProgram, procedure, sub, 0n, 0n, 512, 512)),
    ...[8, 9].map((procedure) => callOf(nfsProgram, procedure, sub, "name", 0, noChanges)),
    callOf(nfsProgram, 2, file, newSize(7), 0),
    callOf(nfsProgram, 2, file, [1, 0o644, 0, 0, 0, 1, 2, 5, 5], 0),
    callOf(nfsProgram, 7, file, 2n, 4, 0, "data"),
    callOf(nfsProgram, 14, sub, "name", sub, "other"),
    encode(7, 0, 2, nfsProgram, 3, 4, 1, encode(0, "machine", 1, 1, 1, 1), 0, "", file, 63),
  ];
  for (let round = 0; round < 1500; round++) {
    let record = Buffer.from(random.pick(requests));
    // Half of the damage goes near the end, past the handle, whose signature would otherwise stop most of it.
    const at = random() < 0.5 ? random.below(record.length) : record.length - 1 - random.below(24);
    const kind = random.below(4);
    if (kind === 0) record = record.subarray(0, at);
    else if (kind === 1) record[at] = random.below(256);
    else record.writeUInt32BE(random.pick([0, 1, 2, 3, 65, 0x7fff_ffff, 0x8000_0000, 0xffff_ffff]), at & ~3);
    const reply = await client.exchange(framed(record));
    if (reply) expect(reply.subarray(0, 8)).toEqual(encode(record.readUInt32BE(), 1));
    else {
      expect(record.length < 24 || record.readUInt32BE(4) !== 0).toBe(true);
      client = await nfsClient(port);
    }
  }
  expect(logged.filter(({ level }) => level === "error")).toEqual([]);
  expect(logged.map(({ status }) => status)).toEqual(expect.arrayContaining(["OK", "GARBAGE_ARGS", "BADHANDLE"]));
  expect(await client.status("GETATTR", file)).toBe("OK");
});

import { expect } from "bun:test";
import { once } from "node:events";
import { createWriteStream, readdirSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { testWith } from "../support/needs.ts";
import { afterTest, commandLine, digestsOf, eventually, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { contentIn, folderOf } from "../upkeep/support.ts";

// Each input is larger than the cap, so a process that gathered it would die. Reserved memory counts, hence the size.
const capBytes = 2 ** 30;
const prefix = ["prlimit", `--data=${capBytes}`];
const capped = testWith("prlimit");
const mebibyte = Buffer.alloc(2 ** 20, "a");
const pieces = (1.125 * capBytes) / mebibyte.length;
const good = sha256("good");

async function started(options) {
  const kg = commandLine(undefined, { env: { KNOWNGOOD_THREADS: "1" }, ...options });
  await kg.ok("add", folderOf(["good", Buffer.alloc(20_000_000, "large")]));
  const server = await kg.serve(["--nsrl-port", 0]);
  return { kg, server, port: Number(new URL(server.url).port) };
}

async function socketTo(port, text = "") {
  const socket = connect(port, "127.0.0.1");
  afterTest(() => socket.destroy());
  await once(socket, "connect");
  // The server may hang up on it.
  socket.on("error", () => socket.destroy());
  socket.write(text);
  return socket;
}

/** Sends pieces until there is a reply or the connection is closed. */
async function refusalOf(port, head, piece) {
  const socket = await socketTo(port, head);
  let [reply, sent] = ["", 0];
  socket.on("data", (chunk) => {
    reply += chunk;
  });
  const closed = new Promise((resolve) => socket.once("close", resolve));
  for (; sent < pieces && !reply && !socket.destroyed; sent++) {
    await Promise.race([closed, new Promise((resolve) => socket.write(piece, resolve))]);
    await Bun.sleep(0);
  }
  expect(sent).toBeLessThan(pieces / 8);
  await eventually(() => socket.destroyed || reply.includes("}"));
  return reply;
}

const post = (header, path = "/v1/verdicts") => `POST ${path} HTTP/1.1\r\nhost: localhost\r\n${header}\r\n\r\n`;

capped("the cap is real: a process that gathers such an input dies", () => {
  const gather = (count) => `const all = []; while (all.length < ${count}) all.push(Buffer.alloc(2 ** 20, 1));`;
  const survives = (count) => Bun.spawnSync([...prefix, "--core=0", process.execPath, "-e", gather(count)]).success;
  expect([survives(8), survives(pieces)]).toEqual([true, false]);
});

capped("a server refuses a huge body, too many hashes and an endless nsrlsvr line, and goes on", async () => {
  const { server, port } = await started({ prefix });
  const chunk = Buffer.concat([Buffer.from("100000\r\n"), mebibyte, Buffer.from("\r\n")]);
  for (const path of ["/v1/verdicts", "/v1/lookups", "/bulk/md5"]) {
    expect(await refusalOf(port, post(`content-length: ${2 * capBytes}`, path), mebibyte)).toMatch(
      /^HTTP\/1.1 413.*at most \d+ bytes/s,
    );
    expect(await refusalOf(port, post("transfer-encoding: chunked", path), chunk)).toMatch(
      /^HTTP\/1.1 413.*at most \d+ bytes/s,
    );
  }
  const batch = (body) => server.request("/v1/verdicts", { method: "POST", body });
  expect(await (await batch(`${good}\n`.repeat(100_000))).text()).toBe("good\n".repeat(100_000));
  for (const body of [
    `${good}\n`.repeat(100_001),
    "x\n".repeat(8_000_000),
    JSON.stringify({ hashes: Array(4_000_000).fill("") }),
  ]) {
    const response = await batch(body);
    expect([response.status, await response.text()]).toEqual([413, expect.stringContaining("at most 100000 hashes")]);
  }
  expect(await refusalOf(server.nsrlPort, "QUERY ", mebibyte)).toBe("");
  expect(await server.verdict(good)).toBe("good");
});

/** Gzip members one after another are one stream. */
async function bombOf(name, head, piece) {
  const path = join(scratchFolder(), name);
  await pipeline(
    Readable.from([Bun.gzipSync(head), ...Array(pieces).fill(Bun.gzipSync(piece))]),
    createWriteStream(path),
  );
  return path;
}

capped("a list with a huge line is refused, by import and by lookup", async () => {
  const kg = commandLine(undefined, { prefix });
  const head = `${digestsOf("a").md5}  a\n`.repeat(5000);
  const list = await bombOf("list.md5.gz", head, mebibyte);
  for (const args of [["import"], ["lookup", "--from"]]) {
    const { status, stderr } = await kg(...args, list);
    expect([status, stderr]).toEqual([2, expect.stringMatching(/line 5001 is longer than .* was not read/)]);
  }
});

capped("an archive bomb is stopped by the default limits, and only the archive itself is kept", async () => {
  const kg = commandLine(undefined, { prefix });
  const { status, stderr } = await kg("add", await bombOf("zeros.gz", "a", Buffer.alloc(2 ** 20)), "--threads", 1);
  expect([status, stderr]).toEqual([2, expect.stringContaining("unpack.max_ratio")]);
  expect(contentIn(join(kg.data, "store"))).toHaveLength(1);
});

capped("idle, slow and stalled clients in their hundreds do not keep another from its answers", async () => {
  const { kg, server, port } = await started({ prefix });
  const key = await kg.key("read");
  const download = `GET /v1/files/${sha256(Buffer.alloc(20_000_000, "large"))}/content HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer ${key}\r\n\r\n`;
  const crowd = [
    [200, port, ""],
    [100, port, "GET /v1/verdicts/"],
    [100, port, `${post("content-length: 16000000")}a`],
    [100, port, `${post("transfer-encoding: chunked")}1\r\na\r\n`],
    [60, port, download],
    [200, server.nsrlPort, "QUERY a"],
  ];
  const sockets = [];
  for (const [count, to, text] of crowd)
    for (let at = 0; at < count; at++) sockets.push((await socketTo(to, text)).pause());
  for (let round = 0; round < 20; round++) {
    expect(await server.verdict(good, { keepalive: false })).toBe("good");
    const socket = await socketTo(server.nsrlPort, `QUERY ${digestsOf("good").md5}\r\n`);
    expect(`${await once(socket, "data")}`).toBe("OK 1\r\n");
  }
  expect(await (await server.request(`/v1/files/${good}/content`, { key })).text()).toBe("good");
  expect(sockets.filter((socket) => socket.destroyed)).toEqual([]);
});

capped("one address cannot take every nsrlsvr connection", async () => {
  const { server } = await started({ prefix });
  const held = [];
  for (let at = 0; at < 256; at++) held.push(await socketTo(server.nsrlPort));
  await once((await socketTo(server.nsrlPort)).resume(), "close");
  held.at(-1).write(`QUERY ${digestsOf("good").md5}\r\n`);
  expect(`${await once(held.at(-1), "data")}`).toBe("OK 1\r\n");
});

capped("a flood that uses up the open files leaves open connections answered, and passes", async () => {
  const { server, port } = await started({ prefix: [...prefix, "--nofile=256"] });
  await server.indexReady();
  const ask = async (socket) => {
    socket.write(`GET /v1/verdicts/${good} HTTP/1.1\r\nhost: localhost\r\n\r\n`);
    return `${await once(socket, "data")}`;
  };
  const early = await socketTo(port);
  expect(await ask(early)).toEndWith('{"verdict":"good"}');
  const flood = [];
  for (let at = 0; at < 400; at++) flood.push(await socketTo(port));
  await eventually(() => readdirSync(`/proc/${server.child.pid}/fd`).length >= 255);
  for (let round = 0; round < 20; round++) expect(await ask(early)).toEndWith('{"verdict":"good"}');
  for (const socket of flood) socket.destroy();
  await eventually(() => readdirSync(`/proc/${server.child.pid}/fd`).length < 200);
  expect(await ask(await socketTo(port))).toEndWith('{"verdict":"good"}');
  expect((await server.json(`/v1/files/${good}/packages`)).items).toHaveLength(1);
});

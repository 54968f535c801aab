import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { listenAsNsrlsvr, maxLineLength } from "../../src/fronts/nsrlsvr/server.ts";
import { samples, testWithRecordings } from "../support/needs.ts";
import { afterTest, commandLine, digestsOf, opened, seededRandom } from "../support/product.ts";
import { listOf } from "./support.ts";

const [good, known, bad, unknown] = ["good", "known", "bad", "unknown"].map(digestsOf);

/** `read` gives what one read of the socket gives, and "" once it is closed. */
function dial(port) {
  const socket = connect({ host: "127.0.0.1", port, noDelay: true });
  afterTest(() => socket.destroy());
  const chunks = socket.iterator();
  // A reset is one more way of hanging up.
  const read = () =>
    chunks.next().then(
      ({ value = "" }) => value.toString(),
      () => "",
    );
  socket.on("error", () => socket.destroy());
  const ask = (text) => {
    socket.write(text, "latin1");
    return read();
  };
  return { socket, read, ask };
}

async function allRepliesTo(port, text) {
  const { socket, read } = dial(port);
  socket.end(text, "latin1");
  let replies = "";
  for (let chunk = await read(); chunk; chunk = await read()) replies += chunk;
  return replies;
}

async function started() {
  const repo = await opened();
  for (const [verdict, digests] of Object.entries({ good, known, bad })) {
    await repo.import(listOf("sha256,sha1,md5", `${Object.values(digests)}`), { name: verdict, verdict });
  }
  await repo.import(listOf("f5c425f0a00ff5449721151d516e3e4e"));
  const server = await commandLine(repo.data).serve(["--nsrl-port", 0]);
  await server.indexReady();
  return server;
}

async function listening(cautions, options, log = () => undefined) {
  const listener = await listenAsNsrlsvr({ cautions }, log, { host: "127.0.0.1", port: 0, ...options });
  afterTest(listener.stop);
  return listener.port;
}

testWithRecordings("the recorded exchanges get the recorded answers, but a SHA-1 is answered too", async () => {
  const { nsrlPort } = await started();
  const text = (literal) => JSON.parse(`"${literal}"`);
  const lines = readFileSync(join(samples, "recorded/nsrlsvr-transcript.txt"), "utf8").trim().split("\n");
  for (const line of lines) {
    const [, request, ...recorded] = /^'(.*)' -> b'(.*)' (open|closed)$/.exec(line);
    const [reply, state] = /a{40}/.test(request) ? ["OK 0\\r\\n", "open"] : recorded;
    const { ask } = dial(nsrlPort);
    const after = state === "open" ? "NOT SUPPORTED\r\n" : "";
    expect([request, await ask(text(request)), await ask("STATUS\n")]).toEqual([request, text(reply), after]);
  }
});

test("it answers as nsrllookup and as Plaso ask, with 1 only for good and known", async () => {
  const { nsrlPort } = await started();
  const { ask } = dial(nsrlPort);
  expect(await ask("Version: 2.0\r\n")).toBe("OK\r\n");
  const md5s = Array(128)
    .fill([good, known, bad, unknown])
    .flat()
    .map(({ md5 }) => md5.toUpperCase());
  for (const _ of [1, 2]) expect(await ask(`query ${md5s.join(" ")}\r\n`)).toBe(`OK ${"1100".repeat(128)}\r\n`);
  for (const algorithm of ["md5", "sha1", "sha256"]) {
    const replies = await Promise.all(
      [good, known, bad, unknown].map((file) => dial(nsrlPort).ask(`QUERY ${file[algorithm]}\n`)),
    );
    expect(replies).toEqual(["OK 1\r\n", "OK 1\r\n", "OK 0\r\n", "OK 0\r\n"]);
  }
  expect(await dial(nsrlPort).ask(`QUERY ${good.md5}00000000\n`)).toBe("OK 0\r\n");
  expect(await allRepliesTo(nsrlPort, `QUERY ${good.md5}\nQUERY ${bad.md5}\n`.repeat(600))).toBe(
    "OK 1\r\nOK 0\r\n".repeat(600),
  );
  const longest = `QUERY ${Array(16_000).fill(good.sha256).join(" ")}\n`;
  expect(await allRepliesTo(nsrlPort, longest)).toBe(`OK ${"1".repeat(16_000)}\r\n`);
  expect(await dial(nsrlPort).ask("QUERY ".padEnd(maxLineLength + 1))).toBe("");
});

test("a damaged line gets the right digits or none, and the server goes on", async () => {
  const server = await started();
  const random = seededRandom(4);
  const listed = new Set([...Object.values(good), ...Object.values(known)]);
  let answered = 0;
  for (let round = 0; round < 300; round++) {
    const hashes = Array.from({ length: random.below(4) }, () =>
      random.pick(Object.values(random.pick([good, known, bad]))),
    );
    const bytes = [...`QUERY ${hashes.join(" ")}`];
    for (let edits = random.below(3); edits > 0; edits--) {
      bytes.splice(
        random.below(bytes.length),
        random.below(2),
        random.pick(["", " ", "0", "\r", "\t", "\0", "\xff", "\xa0", "g"]),
      );
    }
    const line = bytes.join("");
    const reply = await allRepliesTo(server.nsrlPort, `${line}\n`);
    const tokens = line
      .trim()
      .split(/ +/)
      .slice(1)
      .map((token) => token.trim());
    const wellFormed = tokens.every((token) => /^([0-9a-f]{32}|[0-9a-f]{40}|[0-9a-f]{64})$/.test(token));
    const right = `OK ${tokens.map((token) => Number(listed.has(token))).join("")}\r\n`;
    expect({ line, reply }).toEqual({
      line,
      reply: /^\s*QUERY( |\s*$)/.test(line) ? (wellFormed ? right : "") : "NOT OK\r\n",
    });
    if (reply.startsWith("OK")) answered++;
  }
  expect(answered).toBeGreaterThan(50);
  expect(await allRepliesTo(server.nsrlPort, `QUERY${" x".repeat(200_000)}\n`)).toBe("");
  expect(await server.stop()).toMatchObject({ status: 0, log: expect.not.stringContaining('"error"') });
});

test("a connection that sends no whole line is closed", async () => {
  const { socket, read } = dial(await listening(() => new Uint8Array(), { idleSeconds: 0.2 }));
  const trickle = setInterval(() => socket.write(" "), 20);
  afterTest(() => clearInterval(trickle));
  expect(await read()).toBe("");
});

test("an outage hangs up and is logged; it is never a 0", async () => {
  const logged = [];
  const port = await listening(
    () => Promise.reject(new Error("no catalog")),
    {},
    (...entry) => logged.push(entry),
  );
  expect(await dial(port).ask(`QUERY ${good.md5}\n`)).toBe("");
  expect(logged).toMatchObject([["error", expect.any(String), { cause: "no catalog" }]]);
});

test("it does not start where callers need a key", async () => {
  const kg = commandLine(undefined, { env: { KNOWNGOOD_ANONYMOUS_ROLE: "none" } });
  expect(await kg("serve", "--port", 0, "--nsrl-port", 0)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("no login"),
  });
});

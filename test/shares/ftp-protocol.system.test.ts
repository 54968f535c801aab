import { expect, test } from "bun:test";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { connect as connectTls } from "node:tls";
import { listenFtp } from "../../src/fronts/shares/ftp/index.ts";
import { FtpError, parseCommand, parseTime, resolvePath } from "../../src/fronts/shares/ftp/parse.ts";
import { testHost } from "../../src/fronts/shares/testing/host.ts";
import { testWith } from "../support/needs.ts";
import { afterTest, seededRandom } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { certificate, client, connectTo, fileWith, namesIn, rawFtp, sharesOf } from "./support.ts";

async function listening(host, options = {}) {
  const { port, stop } = await listenFtp(host, { host: "127.0.0.1", port: 0, ...options });
  afterTest(stop);
  return port;
}

async function served(options = {}) {
  const outer = scratchFolder({ outside: "outside", "share/a": "0123456789", "share/two\r\nlines": "" });
  const errors = [];
  const log = (level, _, fields) => level === "error" && errors.push(fields);
  const port = await listening(
    testHost({ shares: { s: { folder: join(outer, "share") } }, users: { u: "p" }, log }),
    options,
  );
  return { port, outer, errors };
}

test("data connections come from the range, and only from the control connection's address", async () => {
  const ftp = await rawFtp(
    (await served({ passivePorts: { first: 21_410, last: 21_419 }, passiveAddress: "127.0.0.9" })).port,
    "u",
    "p",
  );
  expect(await ftp.say("PASV")).toContain("(127,0,0,9,83,");
  const port = await ftp.passivePort();
  expect(Math.floor(port / 10)).toBe(2141);
  const stranger = await connectTo(port, "127.0.0.2");
  expect([await ftp.status("REST 4"), await ftp.status("RETR /s/a")]).toEqual([350, 150]);
  expect([await text(stranger), await text(await connectTo(port)), await ftp.status()]).toEqual(["", "456789", 226]);
  expect([await ftp.status("PORT 127,0,0,1,4,0"), await ftp.status("EPRT |1|127.0.0.1|1024|")]).toEqual([502, 502]);
});

test("listings are in the forms that clients parse", async () => {
  const ftp = await rawFtp((await served()).port, "u", "p");
  expect(await ftp.say("MFMT 20010203040506 /s/a")).toBe("213 Modify=20010203040506; /s/a");
  for (const [command, expected] of [
    ["MLSD /s", "type=file;size=10;modify=20010203040506;perm=radfw; a\r\n"],
    ["LIST -la /s", "-rw-r--r-- 1 knowngood knowngood           10 Feb  3  2001 a\r\n"],
    ["NLST /../..", "s\r\n"],
  ]) {
    const data = await ftp.data();
    expect([await ftp.status(command), await text(data), await ftp.status()]).toEqual([150, expected, 226]);
  }
});

test("nothing works before a login, and wrong logins, long lines and silence end the connection", async () => {
  const { port } = await served();
  const ftp = await rawFtp(port);
  for (const line of ["EPSV", "SIZE /s/a", "CWD /s", "DELE /s/a"]) expect(await ftp.status(line)).toBe(530);
  for (const expected of [530, 530, 421])
    expect([await ftp.status("USER u"), await ftp.status("PASS x")]).toEqual([331, expected]);
  expect(await ftp.reply()).toBe("closed");
  const wordy = await rawFtp(port);
  wordy.socket.write("A".repeat(9000));
  expect([await wordy.status(), await wordy.reply()]).toEqual([500, "closed"]);
  expect(await (await rawFtp((await served({ idleSeconds: 0.3 })).port)).reply()).toBe("closed");
});

test("one address gets only so many connections", async () => {
  const { port } = await served();
  const greetings = [];
  for (let count = 0; count < 65; count++) greetings.push((await rawFtp(port)).greeting.slice(0, 3));
  expect(greetings).toEqual([...Array(64).fill("220"), "421"]);
});

const pem = ({ cert, key }) => ({ cert: readFileSync(cert, "utf8"), key: readFileSync(key, "utf8") });

testWith("openssl")("required TLS covers data, and commands sent along with AUTH are dropped", async () => {
  const tls = pem(certificate());
  const ftp = await rawFtp((await served({ tls, requireTls: true })).port);
  expect(await ftp.status("AUTH TLS\r\nUSER u")).toBe(234);
  ftp.use(connectTls({ socket: ftp.socket, ca: tls.cert, host: "127.0.0.1" }));
  await once(ftp.socket, "secureConnect");
  const statuses = [];
  for (const line of ["PASS p", "USER u", "PASS p", "PROT C", "EPSV", "RETR /s/a"])
    statuses.push(await ftp.status(line));
  expect(statuses).toEqual([503, 331, 230, 534, 229, 521]);
});

testWith(
  "openssl",
  "curl",
  "lftp",
)("uploads over TLS arrive whole, whatever their size", async () => {
  const files = certificate();
  const { port, outer } = await served({ tls: pem(files), requireTls: true });
  const url = `ftp://u:p@127.0.0.1:${port}/s/`;
  const upload = async (size) => {
    const content = Buffer.alloc(size, "knowngood");
    const curl = await client(
      "curl",
      "-sS",
      "--ssl-reqd",
      "--cacert",
      files.cert,
      "-T",
      fileWith(`curl${size}`, content),
      url,
    );
    const lftp = await client(
      "lftp",
      "-c",
      `set net:max-retries 1; set ssl:ca-file ${files.cert}; open ${url}; put ${fileWith(`lftp${size}`, content)}`,
    );
    const arrived = ["curl", "lftp"].map((name) => readFileSync(join(outer, "share", name + size)).equals(content));
    expect([size, curl.stderr, lftp.stderr, arrived]).toEqual([size, "", "", [true, true]]);
  };
  await Promise.all([0, 1, 16_384, 200_000, 20_000_000].map(upload));
});

const verbs =
  "USER AUTH PBSZ PROT OPTS FEAT CWD CDUP PWD MKD RMD DELE RNFR RNTO SIZE MDTM MFMT MLST TYPE MODE STRU REST ALLO ABOR LIST NLST MLSD RETR STOR APPE PORT SITE".split(
    " ",
  );
const pieces = [
  "/",
  "/s/",
  "/s/",
  "..",
  "../",
  "a",
  "outside",
  " ",
  "\\",
  "\0",
  "\r",
  "%s",
  "-1",
  "9".repeat(30),
  "99999999999999 ",
  "ü",
  "x".repeat(300),
  "__proto__",
  '"',
];

function fuzzedLine(random) {
  const argument = Array.from({ length: random.below(5) }, () => random.pick(pieces)).join("");
  const line = Buffer.from(`${random.pick(verbs)} ${argument}`);
  while (random() < 0.2) line[random.below(line.length)] = random.below(256);
  return line.map((byte) => (byte === 0x0a ? 0x20 : byte));
}

test("fuzzing: the parser gives a command or a refusal", () => {
  const random = seededRandom(10);
  const outcomes = new Set();
  for (let round = 0; round < 30_000; round++) {
    try {
      const { verb, argument } = parseCommand(fuzzedLine(random));
      const strays = resolvePath(["s"], argument).some((name) => /^\.{0,2}$|[/\0\r]/.test(name));
      outcomes.add(/^[A-Z]{3,4}$/.test(verb) && !strays ? "command" : argument);
      parseTime(argument);
    } catch (error) {
      outcomes.add(error instanceof FtpError ? error.status : error);
    }
  }
  expect(outcomes).toEqual(new Set(["command", 500, 501]));
});

test("fuzzing: a session answers every line once, and stays inside its share", async () => {
  const { port, outer, errors } = await served();
  const ftp = await rawFtp(port, "u", "p");
  const random = seededRandom(11);
  const statuses = new Set();
  for (let round = 0; round < 3000; round++) {
    const status = await ftp.status(fuzzedLine(random));
    statuses.add(status);
    if (status === 331) await ftp.say("USER u").then(() => ftp.say("PASS p"));
  }
  expect([...statuses]).toEqual(expect.arrayContaining([250, 257, 425, 500, 501, 550, 553]));
  expect([await ftp.say("NOOP"), errors, readdirSync(outer).sort()]).toEqual(["200 Here", [], ["outside", "share"]]);
});

testWith("curl", "lftp")("a folder of 100,000 entries lists completely", async () => {
  const { repo, host, mount } = await sharesOf(`ftp.anonymous = "read"`);
  const names = Array.from({ length: 100_000 }, (_, at) => `f${String(at).padStart(6, "0")}`);
  const tar = await new Bun.Archive(Object.fromEntries(names.map((name) => [`many/${name}`, ""]))).bytes();
  await repo.add(fileWith("many.tar", tar), { package: "a:big:1" });
  const folder = "packages/a/big/1/many";
  const url = `ftp://127.0.0.1:${await listening(host, { allowAnonymous: true })}/knowngood/${folder}/`;
  for (const command of [
    ["curl", "-sl", url],
    ["lftp", "-c", `open ${url}; nlist`],
  ])
    expect((await client(...command)).stdout.trim().split(/\r?\n/).join() === names.join()).toBe(true);
  expect(await namesIn(await mount(), folder, "f099997")).toEqual(["f099998", "f099999"]);
});

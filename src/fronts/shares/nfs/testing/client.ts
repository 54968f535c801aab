// A bare NFSv3 client for what the real tools cannot be made to send. It shares no code with the server.
import { once } from "node:events";
import { connect } from "node:net";
import { afterTest, finished } from "../../../../../test/support/product.ts";

export const nfsProgram = 100_003;
export const mountProgram = 100_005;
export const procedures =
  "NULL GETATTR SETATTR LOOKUP ACCESS READLINK READ WRITE CREATE MKDIR SYMLINK MKNOD REMOVE RMDIR RENAME LINK READDIR READDIRPLUS FSSTAT FSINFO PATHCONF COMMIT".split(
    " ",
  );
const statusNames = {
  0: "OK",
  2: "NOENT",
  5: "IO",
  13: "ACCES",
  17: "EXIST",
  18: "XDEV",
  20: "NOTDIR",
  21: "ISDIR",
  22: "INVAL",
  27: "FBIG",
  28: "NOSPC",
  63: "NAMETOOLONG",
  66: "NOTEMPTY",
  70: "STALE",
  10001: "BADHANDLE",
  10002: "NOT_SYNC",
  10003: "BAD_COOKIE",
  10004: "NOTSUPP",
  10005: "TOOSMALL",
  10006: "SERVERFAULT",
};

/** Numbers take 32 bits and bigints 64; text and bytes get a length and padding. */
export function encode(...values) {
  return Buffer.concat(
    values.flat().map((value) => {
      if (typeof value === "number") return Buffer.from(value.toString(16).padStart(8, "0"), "hex");
      if (typeof value === "bigint") return Buffer.from(value.toString(16).padStart(16, "0"), "hex");
      const bytes = Buffer.from(value);
      return Buffer.concat([encode(bytes.length), bytes, Buffer.alloc(-bytes.length & 3)]);
    }),
  );
}

export const callOf = (program, procedure, ...args) => encode(7, 0, 2, program, 3, procedure, 0, "", 0, "", ...args);
export const framed = (record) => Buffer.concat([encode(0x8000_0000 + record.length), record]);
export const noChanges = [0, 0, 0, 0, 0, 0];
export const newSize = (size) => [0, 0, 0, 1, BigInt(size), 0, 0];

function decoder(bytes) {
  let at = 0;
  const take = (length) => {
    at += length + (-length & 3);
    return bytes.subarray(at - length - (-length & 3)).subarray(0, length);
  };
  const word = () => take(4).readUInt32BE();
  const attributes = () => word() === 1 && take(84);
  return { take, word, attributes, long: () => take(8).readBigUInt64BE(), opaque: () => take(word()) };
}

export async function nfsClient(port, localAddress = "127.0.0.1") {
  const socket = connect({ port, host: "127.0.0.1", localAddress, noDelay: true });
  afterTest(() => socket.destroy());
  socket.on("error", () => socket.destroy());
  const closed = new Promise((resolve) => socket.on("close", () => resolve(undefined)));
  await Promise.race([once(socket, "connect"), closed]).catch(() => closed);
  let received = Buffer.alloc(0);
  let deliver = (_record) => undefined;
  socket.on("data", (chunk) => {
    received = Buffer.concat([received, chunk]);
    if (received.length < 4 || received.length < 4 + (received.readUInt32BE() & 0x7fff_ffff)) return;
    deliver(received.subarray(4));
    received = Buffer.alloc(0);
  });
  /** The reply's record, or undefined if the server hangs up. */
  function exchange(bytes) {
    const reply = new Promise((resolve) => {
      deliver = resolve;
    });
    socket.write(bytes);
    return Promise.race([reply, closed]);
  }
  async function call(program, procedure, ...args) {
    const record = await exchange(framed(callOf(program, procedure, ...args)));
    if (record.readUInt32BE(20) !== 0) return { status: `RPC ${record.readUInt32BE(20)}` };
    const body = record.subarray(28);
    return { status: record.length > 24 ? statusNames[record.readUInt32BE(24)] : "OK", body, ...decoder(body) };
  }
  const nfs = (name, ...args) => call(nfsProgram, procedures.indexOf(name), ...args);
  async function ok(pending) {
    const reply = await pending;
    if (reply.status !== "OK") throw new Error(reply.status);
    return reply;
  }
  return {
    socket,
    closed,
    exchange,
    call,
    nfs,
    status: async (name, ...args) => (await nfs(name, ...args)).status,
    mount: async (path) => (await ok(call(mountProgram, 1, path))).opaque(),
    unmount: (path) => call(mountProgram, 3, path),
    lookUp: async (folder, name) => (await ok(nfs("LOOKUP", folder, name))).opaque(),
    async create(folder, name) {
      const reply = await ok(nfs("CREATE", folder, name, 1, noChanges));
      return reply.word() && reply.opaque();
    },
    write: async (file, at, data, stable = 0) =>
      (await nfs("WRITE", file, BigInt(at), Buffer.byteLength(data), stable, data)).status,
    commit: async (file) => (await nfs("COMMIT", file, 0n, 0)).status,
    async read(file, at = 0, count = 4096) {
      const reply = await ok(nfs("READ", file, BigInt(at), count));
      const [, , isAtEnd] = [reply.attributes(), reply.word(), reply.word() === 1];
      return { text: reply.opaque().toString(), isAtEnd };
    },
    async page(folder, cookie = 0n, count = 512) {
      const reply = await ok(nfs("READDIR", folder, cookie, 0n, count));
      const entries = [];
      for (reply.attributes(), reply.long(); reply.word(); )
        entries.push({ id: reply.long(), name: reply.opaque().toString(), cookie: reply.long() });
      return { entries, isAtEnd: reply.word() === 1, size: reply.body.length };
    },
    async hangUp() {
      socket.end();
      await closed;
    },
  };
}

/** Runs one of libnfs's tools. An argument that starts with "nfs:" is a path on the server. */
export function libnfs(port) {
  const url = (text) =>
    text.startsWith("nfs:") ? `nfs://127.0.0.1${text.slice(4)}?version=3&nfsport=${port}&mountport=${port}` : text;
  function start(...command) {
    const child = Bun.spawn(command.map(url), { stdout: "pipe", stderr: "pipe" });
    afterTest(() => child.kill("SIGKILL"));
    return child;
  }
  const tool = (...command) => finished(start(...command));
  async function names(path) {
    const { status, stdout, stderr } = await tool("nfs-ls", `nfs:${path}`);
    if (status !== 0) throw new Error(stdout + stderr);
    return [...stdout.matchAll(/^\S+ +\d+ +\d+ +\d+ +\d+ (.*)$/gm)].map((match) => match[1]).sort();
  }
  return Object.assign(tool, { start, names });
}

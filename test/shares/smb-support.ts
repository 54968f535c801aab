import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:net";
import { listenSmb } from "../../src/fronts/shares/smb/index.ts";
import { testHost } from "../../src/fronts/shares/testing/host.ts";
import { answerChallenge, firstLoginToken } from "../../src/network/smb/auth/index.ts";
import { SmbClient } from "../../src/network/smb/index.ts";
import * as wire from "../../src/network/smb/wire/index.ts";
import { afterTest, finished } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const { Access, Command, Disposition, Sharing, Status } = wire;
export const password = "a long pass phrase";

/** A server with the writable share `files`, stopped after the test. */
export async function smbServer({ files = {}, shares = {}, ...options } = {}) {
  const folder = scratchFolder(files);
  const logged = [];
  const host = testHost({
    shares: { files: { folder }, ...shares },
    users: { ann: password, bob: password },
    log: (level, event, fields) => logged.push({ level, event, ...fields }),
  });
  const listener = await listenSmb(host, { host: "127.0.0.1", port: 0, ...options });
  afterTest(() => listener.stop());
  return { ...listener, folder, logged, url: (path = "") => `smb://ann@127.0.0.1:${listener.port}/${path}` };
}

export function ownClient(options = {}) {
  const client = new SmbClient({ password, retries: 0, ...options });
  afterTest(() => client[Symbol.asyncDispose]());
  return client;
}

/** Starts one of Samba's programs, without the machine's own settings. */
export function startSamba(program, port, args, { share = "files", user = `ann%${password}`, prefix = [] } = {}) {
  const cwd = scratchFolder({ "smb.conf": "" });
  const common = [`//127.0.0.1/${share}`, "-p", `${port}`, "-U", user, `--configfile=${cwd}/smb.conf`];
  const child = Bun.spawn([...prefix, program, ...common, ...args], {
    cwd,
    stdin: "pipe",
    stdout: "pipe",
    stderr: "pipe",
  });
  afterTest(() => child.kill("SIGKILL"));
  return child;
}

export async function smbclient(port, commands, { flags = [], ...options } = {}) {
  const { status, stdout, stderr } = await finished(startSamba("smbclient", port, [...flags, "-c", commands], options));
  return { status, output: stdout + stderr };
}

export const statusName = (reply) =>
  reply ? Object.keys(Status).find((name) => Status[name] === reply.header.status) : "disconnected";

export const negotiation = (dialects = [0x302]) =>
  wire.negotiateRequest.encode({ securityMode: 1, capabilities: 0, guid: randomBytes(16), dialects, contexts: {} });

export const opening = (path, more = {}) =>
  wire.createRequest.encode({
    access: Access.all,
    sharing: Sharing.all,
    disposition: Disposition.openIf,
    data: wire.utf16(path),
    ...more,
  });

/** A client that sends just what it is told to, and signs nothing. */
export class RawClient {
  sessionId = 0n;
  treeId = 0;
  nextId = 0n;
  isClosed = false;
  #replies = [];
  #wake;

  constructor(port) {
    const frames = new wire.FrameReader(2 ** 24);
    this.socket = connect({ port, host: "127.0.0.1", noDelay: true });
    this.socket.on("data", (chunk) => {
      for (const frame of frames.push(chunk)) this.#replies.push(...wire.messagesIn(frame));
      this.#wake?.();
    });
    this.socket.on("error", () => this.socket.destroy());
    this.socket.on("close", () => {
      this.isClosed = true;
      this.#wake?.();
    });
    afterTest(() => this.socket.destroy());
  }

  static async connected(port) {
    const client = new RawClient(port);
    await once(client.socket, "connect");
    return client;
  }

  static async on(port, share = "files", user = "ann") {
    const client = await RawClient.connected(port);
    await client.logIn(user);
    await client.mount(share);
    return client;
  }

  /** Gives the token that answers the server's challenge. */
  async startLogin(user = "ann") {
    if (this.nextId === 0n) await this.ask(Command.negotiate, negotiation());
    this.sessionId = 0n;
    const { header, bytes } = await this.setUp(firstLoginToken);
    this.sessionId = header.sessionId;
    return answerChallenge({ user, password, domain: "" }, "127.0.0.1", wire.sessionSetupReply.decode(bytes).data)
      .token;
  }

  setUp(data) {
    return this.ask(Command.sessionSetup, wire.sessionSetupRequest.encode({ data }));
  }

  async logIn(user) {
    return this.setUp(await this.startLogin(user));
  }

  async mount(share) {
    const reply = await this.ask(
      Command.treeConnect,
      wire.treeConnectRequest.encode({ data: wire.utf16(`\\\\host\\${share}`) }),
    );
    this.treeId = reply.header.treeId;
    return reply;
  }

  message(command, body, more = {}) {
    const header = {
      command,
      sessionId: this.sessionId,
      treeId: this.treeId,
      messageId: this.nextId,
      creditCharge: 1,
      credits: 64,
      ...more,
    };
    this.nextId += BigInt(header.creditCharge);
    return Buffer.concat([wire.encodeHeader(header), ...body]);
  }

  send(frame) {
    this.socket.write(Buffer.concat([wire.framePrefix(frame.length), frame]));
  }

  /** Undefined once the server has hung up. */
  async next() {
    while (this.#replies.length === 0 && !this.isClosed) {
      await new Promise((resolve) => {
        this.#wake = resolve;
      });
    }
    return this.#replies.shift();
  }

  ask(command, body, more) {
    this.send(this.message(command, body, more));
    return this.next();
  }

  async status(command, body, more) {
    return statusName(await this.ask(command, body, more));
  }

  async open(path, more) {
    const reply = await this.ask(Command.create, opening(path, more));
    if (statusName(reply) !== "success") throw new Error(`cannot open ${path}: ${statusName(reply)}`);
    return wire.createReply.decode(reply.bytes).fileId;
  }

  write(fileId, text, position = 0) {
    return this.status(Command.write, wire.writeRequest.encode({ fileId, position, data: Buffer.from(text) }));
  }

  close(fileId) {
    return this.status(Command.close, wire.closeRequest.encode({ fileId }));
  }
}

export const locking = (fileId, ...elements) => [
  wire.lockRequest.encode({ fileId, count: elements.length })[0],
  ...elements.map((element) => wire.lockElement.encode(element)),
];

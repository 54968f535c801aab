import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { openWith } from "../../src/app/library/open.ts";
import { loadConfig } from "../../src/config/index.ts";
import { loadSharesConfig } from "../../src/fronts/shares/config.ts";
import { defineShares } from "../../src/fronts/shares/definitions.ts";
import { createHost } from "../../src/fronts/shares/host.ts";
import { afterTest, finished, newDataFolder } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

export const tomlFile = (text) => join(scratchFolder({ "shares.toml": text }), "shares.toml");

export const visitor = (name, role = "submit", more = {}) => ({
  protocol: "smb",
  address: "127.0.0.1",
  user: { name, role },
  ...more,
});

/** A repository in this process with its shares, and no protocol in front. */
export async function sharesOf(toml = "", settings = {}) {
  const config = await loadConfig(
    { data: newDataFolder(), logLevel: "off", shares: tomlFile(toml), ...settings },
    { env: {} },
  );
  const opened = await openWith(config, { use: "serve", runsJobs: true });
  const { repository: repo, services } = opened;
  const facade = await opened.facade();
  const stack = new AsyncDisposableStack();
  stack.use(repo);
  afterTest(() => stack.disposeAsync());
  const { shares, rules, ftp } = await loadSharesConfig(config.shares);
  const options = { rules, authenticators: [], anonymousFtp: ftp.anonymous ?? "none" };
  const host = await createHost(facade, { ...options, shares: await defineShares(facade, shares, stack) });
  const mount = async (share = "knowngood", who = visitor("sam")) => (await host.mount(who, share)).driver;
  return { repo, services, facade, host, mount, data: config.data };
}

const split = (path) => path.split("/").filter(Boolean);

export const namesIn = (driver, path = "", after = undefined) =>
  Array.fromAsync(driver.list(split(path), after), ({ name }) => name);

export async function textAt(driver, path) {
  const file = await driver.open(split(path));
  try {
    return Buffer.from(await file.read(0, 1000)).toString();
  } finally {
    await file.close();
  }
}

export async function put(driver, path, content) {
  const file = await driver.open(split(path), { write: true, create: "if-missing", truncate: true });
  try {
    await file.write(0, Buffer.from(content));
  } finally {
    await file.close();
  }
}

export const codeOf = (attempt) =>
  attempt.then(
    () => "no error",
    (error) => error.code,
  );

export const client = (...args) =>
  finished(
    Bun.spawn(args.map(String), {
      stdout: "pipe",
      stderr: "pipe",
      env: { PATH: process.env.PATH, HOME: scratchFolder(), LC_ALL: "C.UTF-8" },
    }),
  );

export function certificate() {
  const folder = scratchFolder();
  const [cert, key] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=127.0.0.1";
  Bun.spawnSync([...request.split(" "), "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]);
  return { cert, key };
}

export function fileWith(name, content) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

export async function connectTo(port, localAddress = "127.0.0.1") {
  const socket = connect({ host: "127.0.0.1", port, localAddress });
  afterTest(() => socket.destroy());
  await once(socket, "connect");
  return socket.on("error", () => socket.destroy());
}

/** An FTP client that says exactly what it is told to. A reply is "closed" once the server has hung up. */
export async function rawFtp(port, user?, password?) {
  let [received, wake] = ["", () => undefined];
  const onData = (bytes) => {
    received += bytes.toString();
    wake();
  };
  const ftp = {
    socket: undefined,
    use(socket) {
      ftp.socket?.off("data", onData);
      ftp.socket = socket.on("data", onData).on("close", () => wake());
    },
    async reply() {
      for (;;) {
        const [whole] = /^(.*\r\n)*?\d{3} .*\r\n/.exec(received) ?? [];
        received = received.slice(whole?.length);
        if (whole || ftp.socket.destroyed) return whole?.trimEnd() ?? "closed";
        await new Promise((resolve) => {
          wake = resolve;
        });
      }
    },
    say(line) {
      ftp.socket.write(Buffer.concat([Buffer.from(line), Buffer.from("\r\n")]));
      return ftp.reply();
    },
    status: async (line) => Number.parseInt(await (line === undefined ? ftp.reply() : ftp.say(line)), 10),
    passivePort: async () => Number(/\|(\d+)\|/.exec(await ftp.say("EPSV"))[1]),
    data: async () => connectTo(await ftp.passivePort()),
  };
  ftp.use(await connectTo(port));
  ftp.greeting = await ftp.reply();
  if (user) await ftp.say(`USER ${user}`).then(() => ftp.say(`PASS ${password}`));
  return ftp;
}

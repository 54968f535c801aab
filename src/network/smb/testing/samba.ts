import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { joinSmbUrl } from "../url.ts";

export const sambaPolicies = {
  default: {},
  signing: { "server signing": "mandatory" },
  encryption: { "server min protocol": "SMB3", "server smb encrypt": "required" },
} as const;

export interface SambaOptions {
  policy?: keyof typeof sambaPolicies;
  /** Further lines of the global section of smb.conf, and of the share's. */
  global?: Record<string, string>;
  share?: Record<string, string>;
  /** No file can grow beyond this, which the server reports as a full disk. At least 2 MiB, for its own databases. */
  maxFileBytes?: number;
}

export interface Samba extends AsyncDisposable {
  port: number;
  user: string;
  password: string;
  /** The local folder behind the share, which is named `data`. */
  folder: string;
  serverUrl: string;
  /** The URL of the share or of a path in it, with the password. */
  url(...names: string[]): string;
  /** Runs `rpcclient`, or `smbclient` on the share, and gives its output. */
  ask(tool: "rpcclient" | "smbclient", command: string): string;
  /** Kills the server as a crash would. */
  kill(): Promise<void>;
  /** Starts it again on the same port and files. */
  restart(): Promise<void>;
  /** Kills the server and removes its files. */
  stop(): Promise<void>;
}

/** For `testWith`. Debian keeps smbd off the PATH of ordinary users. */
export const smbd: string = Bun.which("smbd") ?? "/usr/sbin/smbd";

/** A Samba of its own on loopback, run as the current user, that touches no system-wide file. */
export async function startSamba(options: SambaOptions = {}): Promise<Samba> {
  const root = mkdtempSync(join(tmpdir(), "samba-"));
  const port = await freePort();
  const user = userInfo().username;
  const password = "s3cret pä@ss/word";
  const config = writeConfig(root, port, options);
  execFileSync("pdbedit", ["-s", config, "-a", "-t", "-u", user], {
    input: `${password}\n${password}\n`,
    stdio: "pipe",
  });
  const serverUrl = `smb://${encodeURIComponent(user)}:${encodeURIComponent(password)}@127.0.0.1:${port}`;
  let server: ChildProcess | undefined;

  async function kill(): Promise<void> {
    const running = server;
    server = undefined;
    if (!running?.pid) return;
    const exited = running.exitCode === null && running.signalCode === null ? once(running, "exit") : undefined;
    killGroup(running.pid);
    // smbd starts its RPC helper on demand, in a process group of its own.
    const helperPidFile = join(root, "pid", "samba-dcerpcd.pid");
    if (existsSync(helperPidFile)) killGroup(Number.parseInt(readFileSync(helperPidFile, "utf8"), 10));
    rmSync(helperPidFile, { force: true });
    await exited;
  }

  async function restart(): Promise<void> {
    await kill();
    rmSync(join(root, "pid", "smbd.pid"), { force: true });
    const blocks = options.maxFileBytes ? Math.ceil(options.maxFileBytes / 1024) : undefined;
    const script = `${blocks ? `trap '' XFSZ; ulimit -f ${blocks}; ` : ""}exec "$@" < <(cat)`;
    const command = [smbd, "-F", "--no-process-group", "-s", config, "-l", root];
    // smbd ends when a pipe on its input closes, so it cannot outlive a test run that dies. `cat` makes it a real
    // pipe: smbd would take the socket that `spawn` gives it for a client.
    server = spawn("bash", ["-c", script, "bash", ...command], { detached: true, stdio: ["pipe", "ignore", "ignore"] });
    for (let tries = 0; !(await accepts(port)); tries++) {
      if (server.exitCode === null && tries < 2000) await sleep(15);
      else await kill().then(() => Promise.reject(new Error(`smbd did not start; its log is in ${root}`)));
    }
  }

  async function stop(): Promise<void> {
    await kill();
    rmSync(root, { recursive: true, force: true, maxRetries: 5 });
  }

  function ask(tool: string, command: string): string {
    const target = tool === "smbclient" ? "//127.0.0.1/data" : "127.0.0.1";
    const login = ["-s", config, "-p", String(port), "-U", `${user}%${password}`];
    return execFileSync(tool, [target, ...login, "-c", command], { encoding: "utf8", stdio: "pipe" });
  }

  await restart();
  const url = (...names: string[]): string => joinSmbUrl(serverUrl, "data", ...names);
  const folder = join(root, "data");
  return { port, user, password, folder, serverUrl, url, ask, kill, restart, stop, [Symbol.asyncDispose]: stop };
}

function writeConfig(root: string, port: number, { policy = "default", global, share }: SambaOptions): string {
  const folder = (name: string): string => {
    mkdirSync(join(root, name), { mode: 0o755 });
    return join(root, name);
  };
  const sections = {
    global: {
      "server role": "standalone server",
      "netbios name": "TESTHOST",
      "smb ports": port,
      interfaces: "127.0.0.1",
      "bind interfaces only": "yes",
      "disable netbios": "yes",
      "load printers": "no",
      "disable spoolss": "yes",
      "private dir": folder("private"),
      "lock directory": folder("lock"),
      "state directory": folder("state"),
      "cache directory": folder("cache"),
      "pid directory": folder("pid"),
      "ncalrpc dir": folder("rpc"),
      "log file": join(root, "log"),
      ...sambaPolicies[policy],
      ...global,
    },
    data: { path: folder("data"), comment: "Test files", "read only": "no", ...share },
  };
  const lines = Object.entries(sections).flatMap(([name, settings]) => [
    `[${name}]`,
    ...Object.entries(settings).map(([key, value]) => `${key} = ${value}`),
  ]);
  writeFileSync(join(root, "smb.conf"), `${lines.join("\n")}\n`);
  return join(root, "smb.conf");
}

function killGroup(leader: number): void {
  try {
    if (leader > 1) process.kill(-leader, "SIGKILL");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
  }
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** It waits for the process that took the connection to end, so that no test's login races that one's start. */
function accepts(port: number): Promise<boolean> {
  const socket = connect(port, "127.0.0.1").resume();
  return once(socket, "connect")
    .then(() => once(socket.end(), "close"))
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

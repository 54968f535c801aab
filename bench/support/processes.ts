import { readFileSync } from "node:fs";
import { join } from "node:path";

/** A baseline's program is not installed. */
export class Missing extends Error {}

export function need(...programs: string[]): void {
  const missing = programs.filter((program) => !Bun.which(program));
  if (missing.length > 0) throw new Missing(`it needs ${missing.join(", ")}`);
}

export const knowngood = [process.execPath, join(import.meta.dir, "../../src/app/cli/main.ts")];

/** The whole process, with its output thrown away. Any other exit status than `status` is an error. */
export async function timed(
  command: string[],
  { status = 0, env = {} } = {},
): Promise<{ seconds: number; peakBytes: number }> {
  const startedAt = performance.now();
  // Through GNU time: a child that Bun forks itself starts with this process's peak as its own.
  const child = Bun.spawn(["time", "-f", "peak %M", ...command], {
    stdout: "ignore",
    stderr: "pipe",
    env: { ...process.env, ...env },
  });
  const messages = await child.stderr.text();
  if ((await child.exited) !== status)
    throw new Error(`${command.join(" ")} exited with ${child.exitCode}: ${messages.slice(-2000)}`);
  return {
    seconds: (performance.now() - startedAt) / 1000,
    peakBytes: Number(/peak (\d+)\s*$/.exec(messages)?.[1]) * 1024,
  };
}

export const secondsOf = async (...given: Parameters<typeof timed>): Promise<number> => (await timed(...given)).seconds;

export async function outputOf(command: string[]): Promise<string> {
  return (await Bun.$`${command}`.quiet().text()).trim();
}

export interface Server extends AsyncDisposable {
  url: string;
  nsrlPort: number;
  smbPort: number;
  pid: number;
  peakBytes(): number;
  residentBytes(): number;
}

/** Runs a command that prints its addresses as a line of JSON. */
export async function started(command: string[]): Promise<Server> {
  const child = Bun.spawn(command, { stdout: "pipe", stderr: "inherit" });
  const { value } = await child.stdout.getReader().read();
  const memory = (field: string) => () =>
    Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))?.[1]) * 1024;
  return {
    ...JSON.parse(new TextDecoder().decode(value)),
    pid: child.pid,
    peakBytes: memory("VmHWM"),
    residentBytes: memory("VmRSS"),
    async [Symbol.asyncDispose]() {
      child.kill();
      await child.exited;
    },
  };
}

export const serveCommand = (data: string, ...flags: string[]): string[] => [
  ...knowngood,
  "serve",
  "--data",
  data,
  "--port",
  "0",
  "--json",
  "--log-level",
  "warn",
  ...flags,
];

export async function serving(data: string, ...flags: string[]): Promise<Server> {
  const server = await started(serveCommand(data, ...flags));
  while (!(await fetch(`${server.url}/readyz`)).ok) await Bun.sleep(20);
  return server;
}

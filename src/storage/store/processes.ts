import { readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { systemCode } from "../../domain/index.ts";

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) !== "ESRCH";
  }
}

/** Process ids mean something only within one machine and container. */
function idSpace(): string {
  try {
    return `${hostname()} ${readlinkSync("/proc/self/ns/pid")}`;
  } catch {
    return hostname();
  }
}

/** This process's name, and a test of whether the process of another such name is known to have died. */
export function thisProcess(): { name: string; isDead(name: string): boolean } {
  const prefix = `${idSpace()} `;
  return {
    name: prefix + process.pid,
    isDead: (name) => name.startsWith(prefix) && !isRunning(Number(name.slice(prefix.length))),
  };
}

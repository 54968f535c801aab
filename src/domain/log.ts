import { printableJson } from "./text.ts";

export const logLevels = ["debug", "info", "warn", "error", "off"] as const;
export type LogLevel = (typeof logLevels)[number];

/** Callers pass no keys, passwords or query strings: nothing here can tell a secret from other text. */
export type Log = (level: Exclude<LogLevel, "off">, event: string, fields?: Record<string, unknown>) => void;

/** One JSON object per line. */
export function jsonLog(threshold: LogLevel, writeLine: (line: string) => void): Log {
  return (level, event, fields) => {
    if (logLevels.indexOf(level) < logLevels.indexOf(threshold)) return;
    writeLine(printableJson({ time: new Date().toISOString(), level, event, ...fields }));
  };
}

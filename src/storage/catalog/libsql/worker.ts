import { getPriority, setPriority } from "node:os";
import { answerCalls } from "../../../runtime/threads/index.ts";
import { Connection, type ConnectionSettings } from "./connection.ts";
import type { Statement } from "./session.ts";

// Bulk work yields the cores to threads that answer lookups. Only on Linux is a priority the thread's own.
if (process.platform === "linux") setPriority(Math.min(19, getPriority() + 10));

let connection: Connection;

const calls = {
  open: (settings: ConnectionSettings): void => {
    connection = new Connection(settings);
  },
  execute: (statement: Statement) => connection.execute(statement),
  begin: (options: Parameters<Connection["begin"]>[0]) => connection.begin(options),
  end: (options: Parameters<Connection["end"]>[0]) => connection.end(options),
  script: (text: string) => connection.script(text),
  close: (_: undefined) => connection.close(),
};

export type ConnectionCalls = typeof calls;

answerCalls(calls);

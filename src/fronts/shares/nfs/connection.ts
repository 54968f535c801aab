import type { Socket } from "node:net";
import { messageOf, nextTurn } from "../../../domain/index.ts";
import type { Client, NfsState } from "./call.ts";
import { limits } from "./limits.ts";
import { programs, unanswerable } from "./programs.ts";
import { RecordSplitter } from "./records.ts";
import { answer } from "./rpc.ts";

/** Answers one request at a time, so a connection holds one request and one reply. Never rejects. */
export async function converse(socket: Socket, client: Client, state: NfsState): Promise<void> {
  const splitter = new RecordSplitter();
  // Only a whole request counts as activity, so that a trickle of bytes cannot hold a connection.
  const idle = setTimeout(() => socket.destroy(new Error("idle for too long")), limits.idleSeconds * 1000);
  try {
    for await (const chunk of socket.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      for (const record of splitter.push(chunk)) {
        idle.refresh();
        await send(socket, await answer(record, socket.destroyed ? unanswerable : programs, state, client));
        await nextTurn();
      }
    }
  } catch (error) {
    if (state.debug) state.host.log("debug", "nfs connection ended", { ...client, cause: messageOf(error) });
  }
  clearTimeout(idle);
  // It fails if too little of a request came to tell what it was.
  await Promise.allSettled([answer(splitter.partial, unanswerable, state, client)]);
  await state.uploads.disconnected(client);
  socket.destroy();
}

function send(socket: Socket, reply: Buffer): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      socket.off("close", done);
      resolve();
    };
    if (socket.destroyed) done();
    else socket.on("close", done).write(reply, done);
  });
}

import type { Socket } from "node:net";
import { messageOf, nextTurn, systemCode } from "../../domain/index.ts";
import type { Client, NfsState } from "./call.ts";
import { limits } from "./limits.ts";
import { programs } from "./programs.ts";
import { RecordSplitter } from "./records.ts";
import { answer } from "./rpc.ts";

/** Answers one request at a time, so a connection holds one request and one reply. Never rejects. */
export async function converse(socket: Socket, client: Client, state: NfsState): Promise<void> {
  const splitter = new RecordSplitter();
  // Only a whole request counts as activity, so that a trickle of bytes cannot hold a connection.
  const idle = setTimeout(() => socket.destroy(new Error("idle for too long")), limits.idleSeconds * 1000);
  let handledBytes = 0;
  let hungUp = true;
  try {
    for await (const chunk of socket.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      for (const record of splitter.push(chunk)) {
        if (socket.destroyed) throw new Error("closed with requests unanswered");
        idle.refresh();
        await send(socket, await answer(record, programs, state, client));
        await nextTurn();
      }
      handledBytes += chunk.length;
    }
  } catch (error) {
    // libnfs ends every connection with a reset.
    hungUp = systemCode(error) === "ECONNRESET";
    if (state.debug) state.host.log("debug", "nfs connection ended", { ...client, cause: messageOf(error) });
  }
  clearTimeout(idle);
  const deliberate = hungUp && splitter.isBetweenRecords && handledBytes === socket.bytesRead;
  await state.uploads.disconnected(client, deliberate);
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

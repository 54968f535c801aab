// The process that keeps a replica in step. libsql's sync cannot be interrupted and hangs with a frozen primary, so it
// runs where it can be killed. It runs on a thread, so that this one still notices when the node has gone.
import { messageOf } from "../../../domain/index.ts";
import { Thread } from "../../../runtime/threads/index.ts";
import type { ReplicaTarget, SyncCalls } from "./replica-sync-worker.ts";

const thread = new Thread<SyncCalls>(new URL("./replica-sync-worker.ts", import.meta.url));

process.on("message", (target: ReplicaTarget) => {
  thread.call("sync", target).then(
    () => process.send?.({}),
    (error) => process.send?.({ failure: messageOf(error) }),
  );
});
process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
// Ctrl-C reaches the whole process group. The node decides when this ends.
process.on("SIGINT", () => undefined);

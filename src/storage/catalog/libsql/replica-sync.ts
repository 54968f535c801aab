import { fileURLToPath } from "node:url";
import type { ReplicaTarget } from "./replica-sync-worker.ts";

/** Set for the single binary, which has no other program to start than itself. */
export const syncProcessVariable = "KNOWNGOOD_REPLICA_SYNC";

/** The node's handle on its sync process. One sync at a time. */
export class SyncProcess {
  #child: Bun.Subprocess | undefined;
  #settle: ((failure?: string) => void) | undefined;

  constructor(private readonly target: ReplicaTarget) {}

  sync(): Promise<void> {
    const child = this.#child ?? this.#start();
    return new Promise((resolve, reject) => {
      this.#settle = (failure) => (failure === undefined ? resolve() : reject(new Error(failure)));
      child.send(this.target);
    });
  }

  /** A replica bears this at any moment, as any SQLite database does. */
  async kill(): Promise<void> {
    const child = this.#child;
    child?.kill("SIGKILL");
    await child?.exited;
  }

  #start(): Bun.Subprocess {
    const entry = new URL("./replica-sync-process.ts", import.meta.url);
    const script = entry.href.includes("$bunfs")
      ? []
      : ["--no-env-file", "--no-install", "--config=/dev/null", "--tsconfig-override=/dev/null", fileURLToPath(entry)];
    const child = Bun.spawn([process.execPath, ...script], {
      env: { ...process.env, [syncProcessVariable]: "1" },
      stdio: ["ignore", "ignore", "ignore"],
      ipc: (message: { failure?: string }) => this.#settle?.(message.failure),
      onExit: () => {
        if (this.#child === child) this.#child = undefined;
        this.#settle?.("the sync process ended");
      },
    });
    this.#child = child;
    return child;
  }
}

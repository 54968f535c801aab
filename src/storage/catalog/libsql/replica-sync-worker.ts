import { type Client, createClient } from "@libsql/client/sqlite3";
import { answerCalls } from "../../../runtime/threads/index.ts";

export interface ReplicaTarget {
  path: string;
  baseUrl: string;
  authToken?: string;
}

let client: Client | undefined;

const calls = {
  /** Blocks for as long as the primary does. */
  async sync({ path, baseUrl, authToken }: ReplicaTarget): Promise<void> {
    client ??= createClient({
      url: `file:${path.split("/").map(encodeURIComponent).join("/")}`,
      syncUrl: baseUrl,
      authToken,
    });
    await client.sync();
  },
};

export type SyncCalls = typeof calls;

answerCalls(calls);

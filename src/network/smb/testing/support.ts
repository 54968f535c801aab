import { afterAll } from "bun:test";
import { testWith } from "../../../../test/support/needs.ts";
import { type Samba, type SambaOptions, smbd, startSamba } from "./samba.ts";

export const sambaTest = testWith(smbd, "pdbedit", "smbclient", "rpcclient");

/** A server for the tests of one file or group, started by the first that needs it. */
export function sharedSamba(options?: SambaOptions): () => Promise<Samba> {
  let samba: Promise<Samba> | undefined;
  afterAll(async () => (await samba)?.stop());
  return () => {
    samba ??= startSamba(options);
    return samba;
  };
}

export async function bytesOf(chunks: AsyncIterable<Uint8Array>): Promise<Buffer> {
  return Buffer.concat(await Array.fromAsync(chunks, (chunk) => Buffer.from(chunk)));
}

export function failureOf(work: Promise<unknown>): Promise<Error & { code: string }> {
  return work.then(
    () => Promise.reject(new Error("expected a failure")),
    (error) => error,
  );
}

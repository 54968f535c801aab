import { readFile } from "node:fs/promises";
import { quoted, systemError } from "../../domain/index.ts";

/** The path of a file of public keys, or its bytes. */
export type Keyring = string | Uint8Array;

export async function bytesOfKeyring(keyring: Keyring): Promise<Uint8Array> {
  if (typeof keyring !== "string") return keyring;
  return readFile(keyring).catch((error) => {
    throw systemError(error, "BAD_REQUEST", `cannot read the keyring ${quoted(keyring)}`);
  });
}

import type { Failure, KnownGoodError } from "../../../domain/index.ts";
import { archiveFailure } from "../../unpack/failures.ts";
import { badList } from "../types.ts";
import { type Bytes, chunkSize, unreadable } from "./source.ts";

/** What is wrong with an archive, as the fault of the list in it. */
export function badArchive({ code, message }: Failure, cause?: unknown): KnownGoodError {
  if (code === "BAD_ARCHIVE")
    return badList(`the list is damaged or cut short (${message}); fetch the file again`, cause);
  if (code === "ENCRYPTED_ARCHIVE") return badList(`${message}; unpack the zip with its password first`, cause);
  return badList(`${message}; unpack it first`, cause);
}

/** Unpacked bytes in the sizes, and with the errors, that the readers of lists expect. */
export async function* listChunks(unpacked: Bytes, name: string): AsyncGenerator<Uint8Array> {
  try {
    for await (const chunk of unpacked) {
      for (let at = 0; at < chunk.length; at += chunkSize) yield chunk.subarray(at, at + chunkSize);
    }
  } catch (error) {
    const failure = archiveFailure(error);
    throw failure ? badArchive(failure, error) : unreadable(name, error);
  }
}

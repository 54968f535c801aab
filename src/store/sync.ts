import { closeSync, fsync, openSync } from "node:fs";

/** Makes a file's bytes, or a folder's names, survive a power loss. */
export async function syncPath(path: string): Promise<void> {
  const descriptor = openSync(path, "r");
  try {
    await new Promise<void>((resolve, reject) => fsync(descriptor, (error) => (error ? reject(error) : resolve())));
  } finally {
    closeSync(descriptor);
  }
}

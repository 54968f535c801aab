// Files that last only as long as some piece of work.
// Each is named for its process, so that `gc` can tell what a killed one left behind from what is in use.

import { type FileHandle, mkdir, open, rm } from "node:fs/promises";
import { join } from "node:path";
import { type ByteStream, systemError } from "../../domain/index.ts";

/** A file that is removed when disposed of. */
export interface ScratchFile extends AsyncDisposable {
  path: string;
}

/** A new path in the folder. Nothing is created. */
export function scratchPath(folder: string): string {
  return join(folder, `${process.pid}-${crypto.randomUUID()}`);
}

/** The id of the process that a name in a scratch folder belongs to, if it tells. */
export function scratchOwner(name: string): number | undefined {
  return Number(/^(\d+)-/.exec(name)?.[1]) || undefined;
}

export async function makeScratchFolder(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true }).catch((error) => {
    throw systemError(error, "STORE_UNAVAILABLE", `cannot create ${folder}`);
  });
}

export async function scratchFile(folder: string): Promise<ScratchFile> {
  await makeScratchFolder(folder);
  const path = scratchPath(folder);
  return { path, [Symbol.asyncDispose]: () => rm(path, { force: true }) };
}

/** Writes the bytes to a new scratch file. An error of `body` comes out unchanged. */
export async function spool(folder: string, body: ByteStream): Promise<ScratchFile & { size: number }> {
  const scratch = await scratchFile(folder);
  const failed = (error: unknown): never => {
    throw systemError(error, "STORE_UNAVAILABLE", `cannot write to ${folder}`);
  };
  try {
    await using file: FileHandle = await open(scratch.path, "wx", 0o600).catch(failed);
    let size = 0;
    for await (const chunk of body) {
      await file.writeFile(chunk).catch(failed);
      size += chunk.length;
    }
    return { ...scratch, size };
  } catch (error) {
    await scratch[Symbol.asyncDispose]();
    throw error;
  }
}

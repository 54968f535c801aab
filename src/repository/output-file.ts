import { open, realpath, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { quoted, systemError } from "../domain/index.ts";

export type Write = (chunk: Uint8Array | string) => Promise<void>;

/** The file appears only once `produce` has returned, so a failure leaves what was there. A device or pipe is just written to. */
export async function writeWhole<Result>(path: string, produce: (write: Write) => Promise<Result>): Promise<Result> {
  const failed = (error: unknown): never => {
    throw systemError(error, "BAD_REQUEST", `cannot write ${quoted(path)}`);
  };
  const existing = await stat(path).catch(() => undefined);
  const target = existing?.isFile() ? await realpath(path) : path;
  const staged =
    existing?.isFile() === false
      ? undefined
      : join(dirname(target), `.${basename(target).slice(0, 50)}.${crypto.randomUUID()}`);
  try {
    await using file = await open(staged ?? target, staged ? "wx" : "w", existing?.mode).catch(failed);
    const result = await produce((chunk) => file.writeFile(chunk).catch(failed));
    if (staged) await rename(staged, target).catch(failed);
    return result;
  } finally {
    if (staged) await rm(staged, { force: true }).catch(failed);
  }
}

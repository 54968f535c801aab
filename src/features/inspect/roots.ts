import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { decodeText, KnownGoodError, messageOf, quoted } from "../../domain/index.ts";
import { rootsIn } from "../../formats/signatures/index.ts";

/** The certificates and CRLs in these files and folders. One that cannot be read is an error, never fewer roots. */
export async function rootsAt(paths: readonly string[]): Promise<string[]> {
  const roots: string[] = [];
  for (const path of paths) {
    let file = path;
    try {
      const names = (await stat(path)).isDirectory() ? (await readdir(path)).sort() : undefined;
      for (file of names?.filter((name) => !name.startsWith(".")).map((name) => join(path, name)) ?? [path]) {
        const bytes = await readFile(file);
        roots.push(...rootsIn(bytes, decodeText(bytes)));
      }
    } catch (error) {
      throw new KnownGoodError("BAD_CONFIG", `cannot take roots from ${quoted(file)}: ${messageOf(error)}`);
    }
  }
  return roots;
}

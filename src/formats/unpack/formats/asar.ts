import { counted, quoted } from "../../../domain/index.ts";
import type { Container } from "../container.ts";
import { corrupt, unsupported } from "../failures.ts";
import { parseJson, textAt, valueAt } from "../json.ts";
import { digested } from "./checked.ts";

const largestHeader = 64 * 2 ** 20;
const longestPath = 4096;

/** Electron's archive: a tree in JSON, then the files' bytes. */
export async function readAsar(container: Container): Promise<void> {
  const { source, budget } = container;
  const sizes = source.read(0, 16);
  if (sizes.readUInt32LE(12) > largestHeader) throw unsupported("an asar header of more than 64 MiB");
  const root = parseJson(source.read(16, sizes.readUInt32LE(12)));
  if (root === undefined) throw corrupt("its header is not JSON");
  const data = source.slice(8 + sizes.readUInt32LE(4));
  const folders: [string, unknown][] = [["", root]];
  let beside = 0;
  for (const [prefix, folder] of folders) {
    for (const [name, node] of Object.entries(valueAt(folder, "files") ?? {})) {
      const path = (prefix + name).toWellFormed();
      if (path.length > longestPath) throw unsupported(`a path of more than ${longestPath} characters`);
      const link = textAt(node, "link");
      if (valueAt(node, "files") || link !== undefined) {
        budget.countMember(0);
        // A link is stored as a path from the root.
        const target = link && "../".repeat(prefix.split("/").length - 1) + link.toWellFormed();
        if (link === undefined) folders.push([`${path}/`, node]);
        await container.addBare?.({ path, kind: link === undefined ? "folder" : "symlink", target });
      } else if (valueAt(node, "unpacked")) beside++;
      else {
        const size = valueAt(node, "size") as number;
        const offset = textAt(node, "offset") ?? "";
        if (!Number.isSafeInteger(size) || !/^\d+$/.test(offset)) throw corrupt(`${quoted(path)} has no place or size`);
        const digest =
          textAt(node, "integrity", "algorithm") === "SHA256" ? textAt(node, "integrity", "hash") : undefined;
        const chunks = data.slice(Number(offset), size).chunks();
        await container.add(path, digested(chunks, path, "sha256", digest), size);
      }
    }
  }
  if (beside > 0) container.warn(`it keeps ${counted(beside, "file")} beside itself, in ${container.name}.unpacked`);
}

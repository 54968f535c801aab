import { field, read, u64 } from "../../bytes.ts";
import { damaged } from "../../failures.ts";
import { attempt, type Child, wideName } from "../file-system.ts";
import { attributeType, type FileRecord, findAttribute, type Mft, withoutStamps } from "./records.ts";

const entryFlag = { hasChild: 1, isLast: 2 };
const shortNameOnly = 2;

type Load = (name: string, record: number, sequence: number) => Child[];

/** Walks a folder's B-tree. */
export function* childrenOf(mft: Mft, folder: FileRecord, load: Load): Generator<Child> {
  const rootAttribute = findAttribute(folder, attributeType.indexRoot, "$I30");
  if (!rootAttribute) throw damaged("the folder has no index");
  const root = mft.valueOf(rootAttribute);
  const blockSize = root.readUInt32LE(8);
  const allocation = findAttribute(folder, attributeType.indexBlocks, "$I30");
  const blocks = allocation && mft.bytesOf(allocation);
  const unit = blockSize >= mft.clusterSize ? mft.clusterSize : 512;
  // A set visits what is added while it is iterated, and each only once.
  const waiting = new Set<number>();

  function entriesOf(node: Buffer): Child[] {
    const children: Child[] = [];
    for (let at = node.readUInt32LE(0); ; ) {
      const entry = field(node, at, node.readUInt16LE(at + 8));
      const flags = entry.readUInt16LE(12);
      if (flags & entryFlag.hasChild) {
        if (waiting.has(u64(entry, entry.length - 8))) throw damaged("the folder's index loops");
        waiting.add(u64(entry, entry.length - 8));
      }
      if (flags & entryFlag.isLast) return children;
      const name = wideName(field(entry, 82, entry.readUInt8(80) * 2));
      if (entry[81] !== shortNameOnly && name !== ".")
        children.push(...load(name, entry.readUIntLE(0, 6), entry.readUInt16LE(6)));
      at += entry.length;
    }
  }

  yield* entriesOf(root.subarray(16));
  for (const number of waiting) {
    yield* attempt(undefined, () => {
      if (!blocks || blockSize > 65536) throw damaged("the folder's index is incomplete");
      const block = withoutStamps(read(blocks, number * unit, blockSize), "INDX");
      if (u64(block, 16) !== number) throw damaged("a block of the folder's index is another");
      return entriesOf(block.subarray(24));
    });
  }
}

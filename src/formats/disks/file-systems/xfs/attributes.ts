import { field, read } from "../../bytes.ts";
import { tooLarge } from "../../failures.ts";
import { type Fork, forkFormat, type Xfs } from "./inode.ts";

const flag = { local: 1, security: 4 };
const leafMagics = [0xfbee, 0x3bee];

/** A short value in the `security` namespace. */
export function securityAttribute(xfs: Xfs, fork: Fork, name: string): Buffer | undefined {
  const named = (bytes: Buffer, at: number, nameLength: number, length: number): Buffer | undefined =>
    bytes.toString("latin1", at, at + nameLength) === name ? field(bytes, at + nameLength, length) : undefined;
  if (fork.format === forkFormat.local) {
    const { bytes } = fork;
    for (let left = bytes.readUInt8(2), at = 4; left > 0; left--) {
      const [nameLength, length] = [bytes.readUInt8(at), bytes.readUInt8(at + 1)];
      const value = bytes.readUInt8(at + 2) & flag.security && named(bytes, at + 3, nameLength, length);
      if (value) return value;
      at += 3 + nameLength + length;
    }
    return undefined;
  }
  const blocks = xfs.extentsOf(fork);
  if (blocks.size > 2 ** 26) throw tooLarge("it has more than 64 MiB of extended attributes");
  for (let position = 0; position < blocks.size; position += xfs.blockSize) {
    const leaf = read(blocks, position, xfs.blockSize);
    if (!leafMagics.includes(leaf.readUInt16BE(8))) continue;
    xfs.verify(leaf, 12, "a block of extended attributes");
    const [countAt, start] = xfs.hasChecksums ? [56, 80] : [12, 32];
    for (let entry = start; entry < start + leaf.readUInt16BE(countAt) * 8; entry += 8) {
      if (leaf.readUInt8(entry + 6) !== (flag.local | flag.security)) continue;
      const at = leaf.readUInt16BE(entry + 4);
      const value = named(leaf, at + 3, leaf.readUInt8(at + 2), leaf.readUInt16BE(at));
      if (value) return value;
    }
  }
  return undefined;
}

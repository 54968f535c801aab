import { readFileSync } from "node:fs";

/** Real programs, which every Linux has. */
export const [shell, list] = ["/bin/sh", "/bin/ls"].map((path) => readFileSync(path)) as [Buffer, Buffer];

export function patched(program: Buffer, offset = 0x5000): Buffer {
  return Buffer.from(program.map((byte, at) => (at >= offset && at < offset + 8 ? byte ^ 0xff : byte)));
}

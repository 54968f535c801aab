import { dlopen } from "bun:ffi";
import { capabilitiesOfAttribute } from "../../domain/index.ts";

type GetAttribute = (path: Buffer, name: Buffer, into: Buffer, size: number) => number;

const attributeName = Buffer.from("security.capability\0");
const value = Buffer.alloc(64);
const nul = Buffer.alloc(1);
let getAttribute: GetAttribute | null | undefined;

/** Whether this system has the call at all. Neither Bun nor Node offers it. */
export function readsCapabilities(): boolean {
  try {
    getAttribute ??= dlopen("libc.so.6", { lgetxattr: { args: ["ptr", "ptr", "ptr", "u32"], returns: "i32" } }).symbols
      .lgetxattr;
  } catch {
    getAttribute = null;
  }
  return getAttribute !== null;
}

export function capabilitiesAt(location: Buffer): string | undefined {
  if (getAttribute === null || !readsCapabilities()) return undefined;
  const size = getAttribute?.(Buffer.concat([location, nul]), attributeName, value, value.length) ?? 0;
  return size > 0 ? capabilitiesOfAttribute(value.subarray(0, size)) : undefined;
}

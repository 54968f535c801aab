import { dlopen } from "bun:ffi";
import { statSync } from "node:fs";
import { KnownGoodError, nameFromBytes, quoted } from "../../domain/index.ts";
import type { Location, SystemLocation } from "./location.ts";

export type AlternateStream = { name: string } & ({ location: Location["location"]; size: number } | { error: Error });

/** Linux hands out no larger attribute. */
const value = Buffer.alloc(65536);
const nul = Buffer.alloc(1);
const signatures = {
  lgetxattr: { args: ["ptr", "ptr", "ptr", "u32"], returns: "i32" },
  llistxattr: { args: ["ptr", "ptr", "u32"], returns: "i32" },
} as const;
let calls: ReturnType<typeof dlopen<typeof signatures>>["symbols"] | null | undefined;

function load(): typeof calls {
  try {
    return dlopen("libc.so.6", signatures).symbols;
  } catch {
    return null;
  }
}

/** On an ntfs-3g mount, which shows them as extended attributes or as `file:stream`. Elsewhere there are none. */
export function alternateStreams(location: SystemLocation): AlternateStream[] {
  if (calls === undefined) calls = load();
  const file = Buffer.from(location);
  const path = Buffer.concat([file, nul]);
  const taken = (length = -1): Buffer | undefined => (length < 0 ? undefined : Buffer.from(value.subarray(0, length)));
  const attribute = (name: string): Buffer | undefined =>
    taken(calls?.lgetxattr(path, Buffer.from(`${name}\0`, "latin1"), value, value.length));
  const namesIn = (list: Buffer | undefined): string[] => list?.toString("latin1").split("\0").filter(Boolean) ?? [];
  const shown = (name: string): string => nameFromBytes(Buffer.from(name, "latin1"));
  const failed = (name: string, reason: string): AlternateStream => ({
    name: shown(name),
    error: new KnownGoodError("UNREADABLE", `cannot read the stream ${quoted(shown(name))}: ${reason}`),
  });
  if (!attribute("system.ntfs_attrib")) return [];

  const listed = attribute("ntfs.streams.list");
  if (listed) {
    return namesIn(listed).map((name) => {
      const stream = Buffer.concat([file, Buffer.from(`:${name}`, "latin1")]);
      const size = statSync(stream, { throwIfNoEntry: false })?.size;
      return size === undefined
        ? failed(name, "it is gone")
        : { name: shown(name), location: new Uint8Array(stream), size };
    });
  }
  const all = namesIn(taken(calls?.llistxattr(path, value, value.length)));
  return all
    .filter((name) => name.startsWith("user."))
    .map((name) => {
      const held = attribute(name);
      if (held) return { name: shown(name.slice(5)), location: { held: new Uint8Array(held) }, size: held.length };
      return failed(name.slice(5), "it is over 64 KiB; mount with streams_interface=windows, or check the image");
    });
}

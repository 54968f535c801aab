import type { Entry } from "../vfs/types.ts";
import { fileIdOf, writeOptionalAttributes } from "./attributes.ts";
import { type Call, readHandle } from "./call.ts";
import { limits } from "./limits.ts";
import { findFolder, succeedWith } from "./reading.ts";
import { NfsError } from "./status.ts";
import type { TreePath } from "./tree.ts";

/** The end of the list, and the end-of-folder flag. */
const trailerBytes = 8;

/** READDIR, or with `plus` READDIRPLUS, which adds each entry's attributes and handle. */
export async function readFolder(call: Call, plus: boolean): Promise<void> {
  const { args, reply, state } = call;
  // Cookies never expire, so they need no verifier. READDIRPLUS's first count is only a hint.
  const path = readHandle(call);
  const cookie = args.uint64();
  const _verifier = args.uint64();
  const _hint = plus && args.uint32();
  const end = reply.length + Math.min(args.uint32(), limits.listingReplyBytes) - trailerBytes;
  const folder = await findFolder(call, path);
  const handleOf = state.handles.handlesIn(folder.path);
  succeedWith(call, folder);
  const emptyLength = reply.uint64(0).length;

  function add(name: string, path: TreePath, cookie: bigint, entry?: Entry): boolean {
    const before = reply.length;
    reply.bool(true).uint64(fileIdOf(path)).opaque(name).uint64(cookie);
    if (plus) {
      writeOptionalAttributes(call, path, entry);
      reply.bool(entry !== undefined);
      if (entry) reply.opaque(handleOf(name));
    }
    if (reply.length <= end) return true;
    reply.rewind(before);
    return false;
  }

  const isAtEnd =
    (cookie >= 1n || add(".", folder.path, 1n)) &&
    (cookie >= 2n || add("..", folder.path.slice(0, -1), 2n)) &&
    (await state.listings.page(folder, cookie, (entry, own) =>
      add(entry.name, [...folder.path, entry.name], own, entry),
    ));
  if (reply.length > end || (!isAtEnd && reply.length === emptyLength))
    throw new NfsError("TOOSMALL", "no entry fits in the reply");
  reply.bool(false, isAtEnd);
}

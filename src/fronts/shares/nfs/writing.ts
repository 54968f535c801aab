// The NFS procedures that change a file's content or attributes. RFC 1813, section 3.3.
import { type Changes, fileOffset, readChanges, timeOf, writeChange } from "./attributes.ts";
import { type Call, enter, find, readHandle } from "./call.ts";
import { limits } from "./limits.ts";
import { NfsError, orStale, statuses } from "./status.ts";
import type { Place, TreePath } from "./tree.ts";
import type { Upload } from "./upload.ts";
import { XdrError } from "./xdr.ts";

const stability = { unstable: 0, fileSync: 2 };

export function requireWritable<T extends Place>(place: T): T {
  if (!place.mayWrite) throw new NfsError("ACCES", "read-only for this address");
  return place;
}

export async function applyChanges(call: Call, place: Place, { size, modified }: Changes): Promise<void> {
  if (size !== undefined)
    await call.state.uploads.change(call.client, place, (upload) => upload.truncate(fileOffset(size)));
  if (modified) await place.driver.setModified(place.inShare, modified);
}

export async function setAttributes(call: Call): Promise<void> {
  const { args } = call;
  const path = readHandle(call);
  const changes = readChanges(args);
  const guard = args.optional(() => [args.uint32(), args.uint32()]);
  const found = requireWritable(await find(call, path));
  if (!found.entry.writable && !call.state.uploads.peek(found)) throw new NfsError("ACCES", "it cannot be changed");
  if (guard && !Bun.deepEquals(guard, timeOf(found.entry.modified))) throw new NfsError("NOT_SYNC", "it has changed");
  await orStale(applyChanges(call, found, changes));
  call.reply.uint32(statuses.OK);
  writeChange(call, path, (await find(call, path)).entry);
}

export async function write(call: Call): Promise<void> {
  const { args, reply, state, client } = call;
  const path = readHandle(call);
  try {
    const offset = args.uint64();
    const count = args.uint32();
    const stable = args.choice(3) !== stability.unstable;
    const bytes = args.opaque(limits.transferBytes);
    if (bytes.length !== count) throw new XdrError("the count is not the length of the data");
    const position = fileOffset(offset + BigInt(count)) - count;
    await changeFile(call, path, (upload) => upload.write(position, bytes, stable));
    reply.uint32(count, stable ? stability.fileSync : stability.unstable).fixed(state.writeVerifier);
  } catch (error) {
    // Wherever it failed, these bytes are missing from the file.
    await state.uploads.peek({ address: client.address, path })?.spoil();
    throw error;
  }
}

/** A WRITE that was cut off shows that its file has more to come. */
export function missWrite(call: Call): void {
  const upload = call.state.uploads.peek({ address: call.client.address, path: readHandle(call) });
  if (upload) upload.secured = false;
}

/** The whole file is flushed, whatever range is asked for. */
export async function commit(call: Call): Promise<void> {
  const path = readHandle(call);
  const _offset = call.args.uint64();
  const _count = call.args.uint32();
  await changeFile(call, path, (upload) => upload.secure());
  call.reply.fixed(call.state.writeVerifier);
}

async function changeFile(call: Call, path: TreePath, work: (upload: Upload) => Promise<void>): Promise<void> {
  const place = requireWritable(await orStale(enter(call, path)));
  const changed = call.state.uploads.change(call.client, place, (upload) =>
    work(upload).then(() => upload.file.stat()),
  );
  const entry = await orStale(changed);
  call.reply.uint32(statuses.OK);
  writeChange(call, path, entry);
}

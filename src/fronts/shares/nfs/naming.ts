// The NFS procedures that change a folder. RFC 1813, section 3.3.
import { type Changes, readChanges, writeChange, writeOptionalAttributes } from "./attributes.ts";
import { type Call, enter, type Found, readHandle } from "./call.ts";
import { limits } from "./limits.ts";
import { findFolder } from "./reading.ts";
import { NfsError, statuses, statusOf } from "./status.ts";
import { childOf, type Place, spelledAs, type TreePath, textOf } from "./tree.ts";
import { applyChanges, requireWritable } from "./writing.ts";

interface Named {
  folder: TreePath;
  name: Buffer;
}

const readNamed = (call: Call): Named => ({ folder: readHandle(call), name: call.args.opaque() });

async function placeToChange(call: Call, { folder, name }: Named): Promise<Place> {
  const { path } = requireWritable(await findFolder(call, folder));
  if (name.length > limits.nameBytes) throw new NfsError("NAMETOOLONG", "the name is too long");
  call.subject = childOf(path, textOf(name));
  return enter(call, call.subject);
}

async function existing(place: Place): Promise<Found> {
  const entry = await place.driver.stat(place.inShare);
  return { ...spelledAs(place, entry), entry };
}

function succeedWithNew(call: Call, { path, entry }: Found): void {
  call.reply.uint32(statuses.OK).bool(true).opaque(call.state.handles.handleOf(path));
  writeOptionalAttributes(call, path, entry);
  writeChange(call, path.slice(0, -1));
}

export async function create(call: Call): Promise<void> {
  const named = readNamed(call);
  const how = (["unchecked", "guarded", "exclusive"] as const)[call.args.choice(3)];
  const verifier = how === "exclusive" ? call.args.uint64() : undefined;
  const { size, modified }: Changes = how === "exclusive" ? {} : readChanges(call.args);
  const asked = await placeToChange(call, named);
  const place = await existing(asked).catch((error) => (statusOf(error) === "NOENT" ? asked : Promise.reject(error)));
  const options = { create: how === "unchecked" ? "if-missing" : "always", truncate: size === 0n } as const;
  await call.state.uploads.create(call.client, place, options, verifier);
  await applyChanges(call, place, { size: size || undefined, modified });
  succeedWithNew(call, await existing(place));
}

export async function makeFolder(call: Call): Promise<void> {
  const named = readNamed(call);
  const _changes = readChanges(call.args);
  const place = await placeToChange(call, named);
  await place.driver.makeFolder(place.inShare);
  succeedWithNew(call, await existing(place));
}

export async function remove(call: Call, kind: "file" | "folder"): Promise<void> {
  const named = readNamed(call);
  const found = await existing(await placeToChange(call, named));
  if (found.entry.isFolder !== (kind === "folder"))
    throw new NfsError(found.entry.isFolder ? "ISDIR" : "NOTDIR", `not a ${kind}`);
  await found.driver.remove(found.inShare);
  await call.state.uploads.removed(found);
  call.reply.uint32(statuses.OK);
  writeChange(call, named.folder);
}

export async function rename(call: Call): Promise<void> {
  const oldName = readNamed(call);
  const newName = readNamed(call);
  const from = await existing(await placeToChange(call, oldName));
  const to = await placeToChange(call, newName);
  if (from.path[0] !== to.path[0]) throw new NfsError("XDEV", "the names are in different shares");
  await from.driver.rename(from.inShare, to.inShare, { replace: true });
  await call.state.uploads.renamed(from, await existing(to));
  call.reply.uint32(statuses.OK);
  writeChange(call, oldName.folder);
  writeChange(call, newName.folder);
}

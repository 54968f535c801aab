// The MOUNT protocol, RFC 1813, appendix I.
import { type Call, enter } from "./call.ts";
import { flavors } from "./rpc.ts";
import { NfsError, statuses } from "./status.ts";
import { spelledAs, step, type TreePath, textOf } from "./tree.ts";

const maxPathBytes = 1024;

export async function mount(call: Call): Promise<void> {
  const names = textOf(call.args.opaque(maxPathBytes)).split("/").filter(Boolean);
  call.subject = names;
  // An address that is served nothing does not learn which shares exist.
  let path: TreePath = (await enter(call, [])).path;
  for (const name of names.reduce<TreePath>(step, [])) {
    const place = await enter(call, [...path, name]);
    const entry = await place.driver.stat(place.inShare);
    if (!entry.isFolder) throw new NfsError("NOTDIR", "only a folder can be mounted");
    path = spelledAs(place, entry).path;
  }
  const accepted = [flavors.system, flavors.none];
  call.reply.uint32(statuses.OK).opaque(call.state.handles.handleOf(path));
  call.reply.uint32(accepted.length, ...accepted);
}

/** Mounts are not recorded, so the list is empty. */
export function listMounts({ reply }: Call): void {
  reply.bool(false);
}

export async function listExports({ state, client, reply }: Call): Promise<void> {
  for (const { name } of await state.host.sharesFor({ protocol: "nfs", address: client.address }))
    reply.bool(true).opaque(`/${name}`).bool(false);
  reply.bool(false);
}

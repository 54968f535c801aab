import {
  Access,
  CreateOption,
  createReply,
  createRequest,
  Disposition,
  encodeList,
  headerSize,
  record,
  Sharing,
  slice,
  u16,
  u32,
} from "../../../network/smb/wire/index.ts";
import type { Entry, OpenFile, SharePath } from "../vfs/types.ts";
import { grantAccess, mostAccess, readsData, writesData } from "./access.ts";
import { factsOf } from "./facts.ts";
import { limits } from "./limits.ts";
import { keyOf, requireSharable } from "./open-table.ts";
import { parsePath } from "./paths.ts";
import { openPipe } from "./pipe.ts";
import { Refusal, unlessMissing } from "./refusal.ts";
import { encodeFileId, treeOf } from "./request.ts";
import type { Handle, Reply, Request, UserShare } from "./state.ts";

type Wish = ReturnType<typeof createRequest.decode>;

interface Opened {
  entry: Entry;
  file?: OpenFile;
  access: number;
  action: number;
}

const Action = { superseded: 0, opened: 1, created: 2, overwritten: 3 } as const;
const emptying: number[] = [Disposition.supersede, Disposition.overwrite, Disposition.overwriteIf];
const highestImpersonation = 3;
const normalAttribute = 0x80;
const contextPart = record({
  next: u32,
  nameOffset: u16,
  nameLength: u16,
  reserved: u16,
  dataOffset: u16,
  dataLength: u32,
});
const contextsOffset = headerSize + 88;
const maxContexts = 32;

/** MS-SMB2 3.3.5.9. No oplock, lease or durable handle is granted. */
export async function create(request: Request): Promise<Reply> {
  const { peer, chain, bytes } = request;
  const { server } = peer;
  const tree = treeOf(request);
  const wish = createRequest.decode(bytes);
  const name = wish.data.toString("utf16le");
  const contexts = contextNames(slice(bytes, wish.contextsOffset, wish.contextsLength));
  if (peer.handles.size >= limits.handlesPerConnection || server.handleCount >= limits.handles)
    throw new Refusal("tooManyOpenFiles");
  const id = BigInt(++peer.lastId);
  const fileId = encodeFileId(id);
  chain.fileId = id;
  const { share } = tree;
  if (!share) {
    peer.handles.set(id, { id, tree, pipe: openPipe(request, name) });
    server.handleCount++;
    return { body: createReply.encode({ action: Action.opened, attributes: normalAttribute, fileId }) };
  }
  requireSensible(wish, name, contexts);
  const asked = parsePath(name);
  const { entry, action } = await server.files.alone([keyOf(share, asked)], async () => {
    const found = await share.driver.stat(asked).catch(unlessMissing);
    const opened = found
      ? await openExisting(request, share, spelt(asked, found), found, wish)
      : await createNew(share, asked, wish);
    const path = spelt(asked, opened.entry);
    const shared = server.files.obtain(keyOf(share, path));
    const handle: Handle = {
      id,
      peer,
      tree,
      share,
      path,
      shared,
      position: 0n,
      file: opened.file,
      access: opened.access,
      isFolder: opened.entry.isFolder,
      sharing: wish.sharing,
      options: wish.options,
    };
    shared.handles.add(handle);
    peer.handles.set(id, handle);
    server.handleCount++;
    return opened;
  });
  const data = contexts.includes("MxAc") ? maximalAccessContext(entry) : undefined;
  const place = data && { data, contextsOffset, contextsLength: data.length };
  return { body: createReply.encode({ action, fileId, ...factsOf(entry), ...place }) };
}

/** With the last name in the driver's case. */
function spelt(path: SharePath, { name }: Entry): SharePath {
  return path.at(-1)?.toLowerCase() === name.toLowerCase() ? path.with(-1, name) : path;
}

function requireSensible(
  { disposition, options, sharing, impersonation }: Wish,
  name: string,
  contexts: string[],
): void {
  const isContradictory =
    options & CreateOption.directory && (options & CreateOption.nonDirectory || emptying.includes(disposition));
  if (name.startsWith("\\") || disposition > Disposition.overwriteIf || sharing > Sharing.all || isContradictory)
    throw new Refusal("invalidParameter");
  if (impersonation > highestImpersonation) throw new Refusal("badImpersonationLevel");
  if (options & CreateOption.byFileId) throw new Refusal("notSupported");
  if (contexts.includes("ExtA")) throw new Refusal("easNotSupported");
  // A former version, or a handle from an earlier connection: today's file must not pass for either.
  if (["TWrp", "DHnC", "DH2C"].some((context) => contexts.includes(context))) throw new Refusal("nameNotFound");
}

function accessFor({ access, options }: Wish, writable: boolean): number {
  const granted = grantAccess(access, writable);
  if (options & CreateOption.deleteOnClose && !(granted & Access.delete)) throw new Refusal("accessDenied");
  return granted;
}

async function openExisting(
  { peer }: Request,
  share: UserShare,
  path: SharePath,
  entry: Entry,
  wish: Wish,
): Promise<Opened> {
  const { disposition, options, sharing } = wish;
  const shared = peer.server.files.find(keyOf(share, path));
  const truncate = emptying.includes(disposition);
  if (disposition === Disposition.create) throw new Refusal(shared?.doomedBy ? "deletePending" : "nameCollision");
  if (entry.isFolder && (truncate || options & CreateOption.nonDirectory)) throw new Refusal("fileIsDirectory");
  if (!entry.isFolder && options & CreateOption.directory) throw new Refusal("notADirectory");
  if (path.length === 0 && options & CreateOption.deleteOnClose) throw new Refusal("cannotDelete");
  const access = accessFor(wish, entry.writable);
  requireSharable(shared, { access: access | (truncate ? Access.writeData : 0), sharing });
  const write = truncate || (access & writesData) !== 0;
  if (entry.isFolder || !(write || access & readsData)) return { entry, access, action: Action.opened };
  const file = await share.driver.open(path, { write, truncate });
  if (!truncate) return { entry, file, access, action: Action.opened };
  const action = disposition === Disposition.supersede ? Action.superseded : Action.overwritten;
  return { entry: await statOrAbandon(file), file, access, action };
}

async function createNew({ driver }: UserShare, path: SharePath, wish: Wish): Promise<Opened> {
  const parent = await driver.stat(path.slice(0, -1)).catch(unlessMissing);
  if (!parent?.isFolder) throw new Refusal("pathNotFound");
  if (wish.disposition === Disposition.open || wish.disposition === Disposition.overwrite)
    throw new Refusal("nameNotFound");
  const made = { access: accessFor(wish, true), action: Action.created };
  if (wish.options & CreateOption.directory) {
    await driver.makeFolder(path);
    return { ...made, entry: await driver.stat(path) };
  }
  const file = await driver.open(path, { write: true, create: "always" });
  return { ...made, file, entry: await statOrAbandon(file) };
}

async function statOrAbandon(file: OpenFile): Promise<Entry> {
  try {
    return await file.stat();
  } catch (error) {
    await file.abandon();
    throw error;
  }
}

/** MS-SMB2 2.2.13.2. */
function contextNames(contexts: Buffer): string[] {
  const names: string[] = [];
  for (let at = 0; at < contexts.length; ) {
    const { next, nameOffset, nameLength } = contextPart.decode(contexts, at);
    names.push(slice(contexts, at + nameOffset, nameLength).toString("latin1"));
    if (next % 8 !== 0 || names.length > maxContexts) throw new Refusal("invalidParameter");
    if (next === 0) break;
    at += next;
  }
  return names;
}

/** MS-SMB2 2.2.14.2.5. */
function maximalAccessContext({ writable }: Entry): Buffer {
  const fixed = contextPart.encode({ nameOffset: 16, nameLength: 4, dataOffset: 24, dataLength: 8 });
  return Buffer.concat([fixed, Buffer.from("MxAc"), encodeList(u32, [0, 0, mostAccess(writable)])]);
}

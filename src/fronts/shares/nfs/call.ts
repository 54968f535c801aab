import type { Entry, ShareHost } from "../vfs/types.ts";
import type { Handles } from "./handles.ts";
import type { Listings } from "./listings.ts";
import type { Readers } from "./readers.ts";
import { orStale } from "./status.ts";
import { type Place, placeOf, type TreePath } from "./tree.ts";
import type { Uploads } from "./uploads.ts";
import type { XdrReader, XdrWriter } from "./xdr.ts";

export interface NfsState {
  host: ShareHost;
  debug: boolean;
  handles: Handles;
  listings: Listings;
  readers: Readers;
  uploads: Uploads;
  /** New at each start, which tells clients to send again what they had not committed. */
  writeVerifier: Uint8Array;
}

/** One connection. */
export interface Client {
  address: string;
}

export interface Call {
  state: NfsState;
  client: Client;
  /** Who the client claims to be. It is shown as the owner of every file, and grants nothing. */
  owner: { uid: number; gid: number };
  args: XdrReader;
  reply: XdrWriter;
  /** What the call is about, for the log. */
  subject?: TreePath;
}

export function readHandle(call: Call): TreePath {
  call.subject = call.state.handles.pathOf(call.args.opaque(64));
  return call.subject;
}

/** Asks the host each time: a handle says which file is meant, never that the caller may have it. */
export function enter(call: Call, path: TreePath): Promise<Place> {
  return placeOf(call.state.host, call.client.address, path);
}

export type Found = Place & { entry: Entry };

/** What a handle names, as it is now. */
export async function find(call: Call, path: TreePath): Promise<Found> {
  const place = await orStale(enter(call, path));
  return { ...place, entry: await orStale(place.driver.stat(place.inShare)) };
}

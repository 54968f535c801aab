import {
  Access,
  alignUp,
  entryFields,
  type Fields,
  FileClass,
  queryDirectoryRequest,
  queryReply,
  type RecordCodec,
  raw,
  record,
  u32,
  u64,
  utf16,
} from "../../../network/smb/wire/index.ts";
import type { Entry } from "../vfs/types.ts";
import { factsOf, fileNumber } from "./facts.ts";
import { limits } from "./limits.ts";
import { isPattern, isValidName, matchesPattern } from "./paths.ts";
import { Refusal, unlessMissing } from "./refusal.ts";
import { handleOf, requireAccess, requirePaid } from "./request.ts";
import type { Handle, Reply, Request } from "./state.ts";
import { shareTheThread } from "./turns.ts";

const Flag = { restart: 1, single: 2, reopen: 0x10 } as const;

/** MS-FSCC 2.4. Extended attributes and short names stay empty. */
const layouts = new Map<number, RecordCodec<Record<string, unknown>>>([
  [FileClass.directory, record<Fields>(entryFields)],
  [FileClass.fullDirectory, record<Fields>({ ...entryFields, eaSize: u32 })],
  [FileClass.bothDirectory, record<Fields>({ ...entryFields, eaSize: u32, shortName: raw(26) })],
  [FileClass.idBothDirectory, record<Fields>({ ...entryFields, eaSize: u32, shortName: raw(28), number: u64 })],
  [FileClass.idFullDirectory, record<Fields>({ ...entryFields, eaSize: u32, reserved: u32, number: u64 })],
  [FileClass.names, record<Fields>({ next: u32, index: u32, nameLength: u32 })],
]);

/** How far one handle has got through its folder. */
export class Listing {
  hasAnswered = false;
  #source: AsyncIterator<Entry> | undefined;
  #after: string | undefined;
  #isDone: boolean;

  private constructor(
    readonly handle: Handle,
    readonly pattern: string,
    /** Entries that come before the driver's next, such as one that did not fit the last page. */
    readonly ahead: Entry[],
  ) {
    this.#isDone = !isPattern(pattern);
  }

  /** A plain name is looked up, which also finds what a folder such as by-hash does not list. */
  static async start(handle: Handle, pattern: string): Promise<Listing> {
    const { share, path } = handle;
    if (pattern.length > limits.nameLength || /[\\/]/.test(pattern)) throw new Refusal("nameInvalid");
    if (isValidName(pattern)) {
      const entry = await share.driver.stat([...path, pattern]).catch(unlessMissing);
      return new Listing(handle, pattern, entry ? [entry] : []);
    }
    const folder = await share.driver.stat(path);
    const dots = [".", ".."].filter((name) => matchesPattern(pattern, name));
    return new Listing(
      handle,
      pattern,
      dots.map((name) => ({ ...folder, name })),
    );
  }

  async next(): Promise<Entry | undefined> {
    const { share, path, peer } = this.handle;
    while (this.ahead.length === 0 && !this.#isDone) {
      if (!this.#source) {
        if (peer.liveListings.size >= limits.liveListingsPerConnection)
          await peer.liveListings.values().next().value?.suspend();
        peer.liveListings.add(this);
        this.#source = share.driver.list(path, this.#after)[Symbol.asyncIterator]();
      }
      const { done, value } = await this.#source.next().catch(async (error) => {
        // An iterator that has failed says "done" next time, which would pass a part off as the whole.
        await this.suspend();
        throw error;
      });
      await shareTheThread();
      this.#isDone = done === true;
      if (done) await this.suspend();
      else {
        this.#after = value.name;
        if (matchesPattern(this.pattern, value.name)) return value;
      }
    }
    return this.ahead.shift();
  }

  /** Lets go of what the driver holds for this listing. */
  async suspend(): Promise<void> {
    const source = this.#source;
    this.#source = undefined;
    this.handle.peer.liveListings.delete(this);
    await source?.return?.();
  }
}

/** MS-SMB2 3.3.5.18. */
export async function queryDirectory(request: Request): Promise<Reply> {
  const { fileId, infoClass, flags, maxOutput, data } = queryDirectoryRequest.decode(request.bytes);
  const handle = handleOf(request, fileId);
  const layout = layouts.get(infoClass);
  requirePaid(request, maxOutput);
  if (!handle.isFolder) throw new Refusal("invalidParameter");
  requireAccess(handle, Access.readData);
  if (!layout) throw new Refusal("invalidInfoClass");
  if (!handle.listing || flags & (Flag.restart | Flag.reopen)) {
    await handle.listing?.suspend();
    handle.listing = await Listing.start(handle, data.toString("utf16le") || handle.listing?.pattern || "*");
  }
  const { listing } = handle;
  const page = Buffer.alloc(Math.min(maxOutput, limits.listingPage));
  const taken: Entry[] = [];
  let previous = 0;
  let end = 0;
  while (taken.length === 0 || !(flags & Flag.single)) {
    const entry = await listing.next().catch((error) => {
      listing.ahead.push(...taken);
      throw error;
    });
    if (!entry) break;
    const name = utf16(entry.name);
    const at = alignUp(end, 8);
    if (at + layout.size + name.length > page.length) {
      listing.ahead.unshift(entry);
      if (taken.length === 0) throw new Refusal("infoLengthMismatch");
      break;
    }
    const number = fileNumber(handle.share, entry.name === "." ? handle.path : [...handle.path, entry.name]);
    layout.encode({ ...factsOf(entry), nameLength: name.length, number }).copy(page, at);
    page.writeUInt32LE(at - previous, previous);
    previous = at;
    end = at + layout.size + name.copy(page, at + layout.size);
    taken.push(entry);
  }
  const isFirst = !listing.hasAnswered;
  listing.hasAnswered = true;
  if (taken.length === 0) throw new Refusal(isFirst ? "noSuchFile" : "noMoreFiles");
  return { body: queryReply.encode({ data: page.subarray(0, end) }) };
}

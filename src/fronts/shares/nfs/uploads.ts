import { type Log, messageOf } from "../../../domain/index.ts";
import type { OpenOptions } from "../vfs/types.ts";
import type { Client } from "./call.ts";
import { limits } from "./limits.ts";
import { NfsError } from "./status.ts";
import { keyOf, type Place, type TreePath } from "./tree.ts";
import { Upload } from "./upload.ts";

interface Held {
  upload: Upload;
  path: TreePath;
  /** The connection that changed it last. */
  client: Client;
  /** From an exclusive CREATE, to recognise that call if it is sent again. */
  verifier?: bigint;
  timer?: Timer;
}

/**
 * NFS has no close, so this decides between `close` and `abandon`. A file is closed when it has no flaw and its
 * connection ends, however that happens, or its client leaves it alone. Linux sends neither COMMIT nor UMNT after a
 * stable write, and sends COMMIT in the middle of a file too, so none of them marks the end.
 */
export class Uploads {
  /** By address, then by key, least recently changed first. */
  private readonly byAddress = new Map<string, Map<string, Held>>();
  private readonly turns = new Map<string, Promise<unknown>>();
  private count = 0;

  constructor(
    private readonly log: Log,
    private readonly settleSeconds: number,
  ) {}

  /** Runs `work` on the file, which is opened if need be. */
  change<T>(client: Client, place: Place, work: (upload: Upload) => Promise<T>): Promise<T> {
    return this.inTurn(client.address, async (files) => {
      const held = files.get(keyOf(place)) ?? (await this.open(files, client, place, {}));
      this.touch(files, held, client);
      return work(held.upload);
    });
  }

  create(client: Client, place: Place, options: OpenOptions, verifier?: bigint): Promise<void> {
    return this.inTurn(client.address, async (files) => {
      const earlier = files.get(keyOf(place));
      if (earlier && verifier !== undefined && earlier.verifier === verifier) return;
      if (earlier?.upload.spoiled) await this.end(files, earlier);
      else if (earlier) {
        if (options.create === "always") throw new NfsError("EXIST", "the file is being written");
        if (options.truncate) await earlier.upload.truncate(0);
        return this.touch(files, earlier, client);
      }
      this.touch(files, Object.assign(await this.open(files, client, place, options), { verifier }), client);
    });
  }

  peek(place: Pick<Place, "address" | "path">): Upload | undefined {
    return this.byAddress.get(place.address)?.get(keyOf(place))?.upload;
  }

  removed(place: Place): Promise<void> {
    return this.inTurn(place.address, async (files) => {
      const held = files.get(keyOf(place));
      if (held) await this.end(files, held, held.upload.flaw && "it was removed");
    });
  }

  renamed(from: Place, to: Place): Promise<void> {
    return this.inTurn(from.address, async (files) => {
      if (keyOf(from) === keyOf(to)) return;
      const replaced = files.get(keyOf(to));
      if (replaced) await this.end(files, replaced, replaced.upload.flaw && "it was replaced");
      for (const [key, held] of [...files]) {
        if (!`${key}/`.startsWith(`${keyOf(from)}/`)) continue;
        files.delete(key);
        held.path = [...to.path, ...held.path.slice(from.path.length)];
        files.set(keyOfHeld(held), held);
      }
    });
  }

  disconnected(client: Client): Promise<void> {
    return this.inTurn(client.address, async (files) => {
      for (const held of [...files.values()].filter((held) => held.client === client)) await this.end(files, held);
    });
  }

  private async open(files: Map<string, Held>, client: Client, place: Place, options: OpenOptions): Promise<Held> {
    if (this.count >= limits.uploads) throw new NfsError("JUKEBOX", "too many files are being written");
    const file = await place.driver.open(place.inShare, { ...options, write: true });
    const { size } = await file.stat().catch(async (error) => {
      await file.abandon();
      throw error;
    });
    const [oldest] = files.values();
    if (oldest && files.size >= limits.uploadsPerAddress) await this.end(files, oldest);
    this.count++;
    return { upload: new Upload(file, size), path: place.path, client };
  }

  private touch(files: Map<string, Held>, held: Held, client: Client): void {
    held.client = client;
    files.delete(keyOfHeld(held));
    files.set(keyOfHeld(held), held);
    this.after(this.settleSeconds, held, async (files) => {
      if (held.upload.flaw) this.after(limits.idleSeconds, held, (files) => this.end(files, held));
      else await this.end(files, held);
    });
  }

  private after(seconds: number, held: Held, work: (files: Map<string, Held>) => Promise<void>): void {
    clearTimeout(held.timer);
    // A request that was queued first may have changed or ended the file by the time that this has its turn.
    const timer = setTimeout(
      () => this.inTurn(held.client.address, async (files) => held.timer === timer && work(files)),
      seconds * 1000,
    );
    held.timer = timer;
  }

  /** Never rejects: the client has had its last reply, so only the log can tell. */
  private async end(files: Map<string, Held>, held: Held, reason = held.upload.flaw): Promise<void> {
    clearTimeout(held.timer);
    held.timer = undefined;
    files.delete(keyOfHeld(held));
    this.count--;
    const fields = { address: held.client.address, path: held.path.join("/") };
    try {
      await (reason ? held.upload.file.abandon() : held.upload.file.close());
      if (reason) this.log("info", "nfs upload not complete", { ...fields, reason });
    } catch (error) {
      this.log("error", "nfs upload failed", { ...fields, cause: messageOf(error) });
    }
  }

  /** One address's changes run one at a time, so that a file never ends in the middle of a write. */
  private inTurn<T>(address: string, work: (files: Map<string, Held>) => Promise<T>): Promise<T> {
    const files = this.byAddress.get(address) ?? new Map<string, Held>();
    this.byAddress.set(address, files);
    const result = (this.turns.get(address) ?? Promise.resolve()).then(() => work(files));
    const turn: Promise<void> = Promise.allSettled([result]).then(() => {
      if (this.turns.get(address) !== turn) return;
      this.turns.delete(address);
      if (files.size === 0) this.byAddress.delete(address);
    });
    this.turns.set(address, turn);
    return result;
  }
}

const keyOfHeld = ({ client, path }: Held): string => keyOf({ address: client.address, path });

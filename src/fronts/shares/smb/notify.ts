import { Access, alignUp, encodeList, notifyRequest, queryReply, u32, utf16 } from "../../../network/smb/wire/index.ts";
import { limits } from "./limits.ts";
import { isValidName } from "./paths.ts";
import { Refusal, unlessMissing } from "./refusal.ts";
import { failure, handleOf, requireAccess, requirePaid } from "./request.ts";
import type { Handle, Reply, Request, Waiting } from "./state.ts";

const Action = { added: 1, removed: 2, modified: 3 } as const;
/** A file system's clock lags by up to one tick. */
const clockSlackMilliseconds = 20;

interface Listener {
  maxOutput: number;
  resolve(reply: Reply): void;
}

/** Collects the changes in one folder from a handle's first request on, so that none falls between two requests. */
export class FolderWatch {
  readonly #listeners = new Set<Listener>();
  readonly #changed = new Set<string>();
  readonly #subscription: Disposable | undefined;
  #overflowed = false;
  #isReporting = false;
  #reportedUntil = Date.now();

  constructor(private readonly handle: Handle) {
    this.#subscription = handle.share.driver.watch?.(handle.path, (name) => {
      if (this.#changed.size < limits.changesPerFolder && isValidName(name)) this.#changed.add(name);
      else this.#overflowed = true;
      void this.#report();
    });
  }

  listen(maxOutput: number): Waiting {
    const { promise: result, resolve } = Promise.withResolvers<Reply>();
    const listener = { maxOutput, resolve };
    this.#listeners.add(listener);
    void this.#report();
    return {
      result,
      cancel: () => {
        this.#listeners.delete(listener);
        resolve(failure("cancelled"));
      },
    };
  }

  end(): void {
    this.#subscription?.[Symbol.dispose]();
    for (const { resolve } of this.#listeners) resolve(failure("notifyCleanup"));
    this.#listeners.clear();
  }

  async #report(): Promise<void> {
    if (this.#isReporting) return;
    this.#isReporting = true;
    while (this.#listeners.size > 0 && (this.#changed.size > 0 || this.#overflowed)) {
      const names = this.#overflowed ? undefined : [...this.#changed];
      this.#changed.clear();
      this.#overflowed = false;
      // Whatever cannot be told exactly is told as "list the folder again".
      const data = names && (await this.#describe(names).catch(() => undefined));
      const [listener] = this.#listeners;
      if (!listener) {
        this.#overflowed = true;
        break;
      }
      this.#listeners.delete(listener);
      listener.resolve(
        data && data.length <= listener.maxOutput ? { body: queryReply.encode({ data }) } : failure("notifyEnumDir"),
      );
    }
    this.#isReporting = false;
  }

  /** MS-FSCC 2.7.1. A driver gives only names, so what happened is read from how each file is now. */
  async #describe(names: string[]): Promise<Buffer> {
    const { share, path } = this.handle;
    const since = this.#reportedUntil - clockSlackMilliseconds;
    this.#reportedUntil = Date.now();
    const records: Buffer[] = [];
    for (const name of names) {
      const entry = await share.driver.stat([...path, name]).catch(unlessMissing);
      const action =
        entry?.name !== name ? Action.removed : entry.created.getTime() >= since ? Action.added : Action.modified;
      const text = utf16(name);
      const size = alignUp(12 + text.length, 4);
      const next = records.length < names.length - 1 ? size : 0;
      records.push(Buffer.concat([encodeList(u32, [next, action, text.length]), text], size));
    }
    return Buffer.concat(records);
  }
}

/** MS-SMB2 3.3.5.19. Every change to the folder's own entries is reported, whatever the filter. */
export function changeNotify(request: Request): Waiting {
  const { fileId, maxOutput } = notifyRequest.decode(request.bytes);
  const handle = handleOf(request, fileId);
  requirePaid(request, maxOutput);
  if (!handle.isFolder) throw new Refusal("invalidParameter");
  requireAccess(handle, Access.readData);
  handle.watch ??= new FolderWatch(handle);
  return handle.watch.listen(maxOutput);
}

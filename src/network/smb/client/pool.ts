import { setTimeout as sleep } from "node:timers/promises";
import { isSmbError, SmbError } from "../errors.ts";
import type { SmbUrl } from "../url.ts";
import { passwordFor, type Settings, type SmbOptions, settingsFrom } from "./options.ts";
import { SmbClientSession, type Tree } from "./session.ts";

interface Slot {
  opening: Promise<SmbClientSession>;
  session?: SmbClientSession;
  users: number;
  idleTimer?: NodeJS.Timeout;
}

const longestPauseMs = 5000;

/** One session for each server and account, opened on demand and closed when idle. */
export class SessionPool implements AsyncDisposable {
  readonly #settings: Settings;
  readonly #password: string | undefined;
  readonly #slots = new Map<string, Slot>();
  #isClosed = false;

  constructor(options: SmbOptions) {
    this.#settings = settingsFrom(options);
    this.#password = options.password;
  }

  /**
   * Connects to the URL's share and runs `begin`, again after a transient failure. The connection counts as in use
   * until `begin` throws or its `release` is called.
   */
  async lease<Result>(url: SmbUrl, begin: (tree: Tree, release: () => void) => Promise<Result>): Promise<Result> {
    const { retries, retryDelayMs } = this.#settings;
    for (let attempt = 0; ; attempt++) {
      const { opening, release } = this.#acquire(url);
      try {
        return await begin(await (await opening).tree(url.share), release);
      } catch (error) {
        release();
        // A time-out has already used up the caller's patience.
        if (!isSmbError(error) || !error.transient || error.code === "TIMEOUT" || attempt >= retries) throw error;
      }
      await sleep(Math.min(longestPauseMs, retryDelayMs * 2 ** attempt) * (0.75 + Math.random() / 2));
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#isClosed = true;
    await Promise.allSettled(
      [...this.#slots].map(async ([key, slot]) => {
        await slot.opening;
        this.#retire(key, slot);
      }),
    );
  }

  #acquire(url: SmbUrl): { opening: Promise<SmbClientSession>; release(): void } {
    if (this.#isClosed) throw closed();
    // With the password, or a wrong one would ride on the session of the right one.
    const key = JSON.stringify([url.host.toLowerCase(), url.port, url.domain, url.user, url.password]);
    const known = this.#slots.get(key);
    clearTimeout(known?.idleTimer);
    const slot = known && known.session?.connection.isOpen !== false ? known : this.#open(key, url);
    slot.users++;
    const release = (): void => {
      if (--slot.users > 0 || !slot.session) return;
      slot.idleTimer = setTimeout(() => this.#retire(key, slot), this.#settings.idleTimeoutMs).unref();
    };
    return { opening: slot.opening, release };
  }

  #open(key: string, url: SmbUrl): Slot {
    const slot: Slot = {
      opening: SmbClientSession.open(url, passwordFor(url, this.#password), this.#settings),
      users: 0,
    };
    slot.opening.then(
      (session) => {
        slot.session = session;
      },
      () => this.#retire(key, slot),
    );
    this.#slots.set(key, slot);
    return slot;
  }

  #retire(key: string, slot: Slot): void {
    clearTimeout(slot.idleTimer);
    slot.session?.connection.close(closed());
    if (this.#slots.get(key) === slot) this.#slots.delete(key);
  }
}

function closed(): SmbError {
  return new SmbError("CLOSED", "the SMB client has been closed");
}

import { createHash, createHmac } from "node:crypto";
import { hasCode, KnownGoodError, type Log, messageOf } from "../../domain/index.ts";
import { createDownloader, type Downloader, type DownloaderOptions } from "../../network/download/index.ts";
import type { Catalog, Delivery } from "../../storage/catalog/index.ts";

export interface WebhookSettings {
  urls: readonly string[];
  secret?: string;
}

export interface WebhookState {
  /** The rest of a receiver's URL is often its secret. */
  host: string;
  id: string;
  /** The changes that it has yet to hear of. */
  waiting: number;
  error?: string;
}

const pollMs = 1000;
const sendingMs = 30_000;
const longestWaitMs = 600_000;
const eventsPerRequest = 500;

const idOf = (url: string): string => createHash("sha256").update(url).digest("hex").slice(0, 16);

export class Webhooks {
  readonly #downloader: Downloader;
  readonly #stopped = new AbortController();
  readonly #sending = new Map<string, Promise<void>>();
  #timer: Timer | undefined;

  constructor(
    private readonly catalog: Catalog,
    private readonly settings: WebhookSettings,
    downloads: DownloaderOptions & { allowedHosts: string[] },
    private readonly log: Log,
  ) {
    if (!settings.secret)
      throw new KnownGoodError("BAD_CONFIG", "webhooks.urls needs webhooks.secret, which signs each request");
    this.#downloader = createDownloader(downloads);
    for (const url of settings.urls) this.#downloader.assertAllowed(url);
  }

  async start(): Promise<void> {
    for (const url of this.settings.urls) await this.catalog.startDelivery(idOf(url));
    this.#timer = setInterval(() => this.#wake(), pollMs).unref();
  }

  async states(): Promise<WebhookState[]> {
    const deliveries = await this.catalog.listDeliveries();
    return this.settings.urls.map((url) => {
      const { waiting = 0, error } = deliveries.find(({ id }) => id === idOf(url)) ?? {};
      return { host: new URL(url).host, id: idOf(url), waiting, error: error ?? undefined };
    });
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#stopped.abort();
    await Promise.all(this.#sending.values());
  }

  #wake(): void {
    for (const url of this.settings.urls.filter((one) => !this.#sending.has(one))) {
      const done = this.#sendAll(url)
        .catch((error) => this.log("error", "cannot send to a webhook", { cause: messageOf(error) }))
        .finally(() => this.#sending.delete(url));
      this.#sending.set(url, done);
    }
  }

  async #sendAll(url: string): Promise<void> {
    while (!this.#stopped.signal.aborted) {
      const seen = (await this.catalog.listDeliveries()).find(({ id }) => id === idOf(url));
      if (!seen?.waiting || seen.dueAt > Date.now()) return;
      const leased = { ...seen, dueAt: Date.now() + 2 * sendingMs };
      if (!(await this.catalog.changeDelivery(seen, leased))) return;
      await this.catalog.changeDelivery(leased, await this.#send(url, seen));
    }
  }

  async #send(url: string, delivery: Delivery): Promise<Delivery> {
    try {
      const { items, cursor, missed } = await this.#eventsAfter(delivery.delivered);
      const body = JSON.stringify({ type: "verdicts.changed", items, cursor, missed });
      const id = `${items[0]?.id}-${cursor}`;
      const signal = AbortSignal.any([this.#stopped.signal, AbortSignal.timeout(sendingMs)]);
      await this.#downloader.post(url, signedHeaders(id, body, this.settings.secret as string), body, signal);
      return { ...delivery, delivered: Number(cursor), dueAt: 0, failures: 0, error: null };
    } catch (cause) {
      if (this.#stopped.signal.aborted) return delivery;
      const error = messageOf(cause).slice(0, 1000);
      this.log("warn", "a webhook failed", { host: new URL(url).host, cause: error });
      const dueAt = Date.now() + Math.min(longestWaitMs, 1000 * 2 ** delivery.failures);
      return { ...delivery, dueAt, failures: delivery.failures + 1, error };
    }
  }

  /** A receiver that was away for longer than changes are kept is told so. */
  async #eventsAfter(id: number) {
    const limit = eventsPerRequest;
    try {
      return { ...(await this.catalog.listEvents({ cursor: String(id), limit })), missed: undefined };
    } catch (error) {
      if (!hasCode(error, "CONFLICT")) throw error;
      return { ...(await this.catalog.listEvents({ limit })), missed: true };
    }
  }
}

/** As the Standard Webhooks specification has them. */
function signedHeaders(id: string, body: string, secret: string): Record<string, string> {
  const key = secret.startsWith("whsec_") ? Buffer.from(secret.slice("whsec_".length), "base64") : secret;
  const time = String(Math.floor(Date.now() / 1000));
  return {
    "content-type": "application/json",
    "webhook-id": id,
    "webhook-timestamp": time,
    "webhook-signature": `v1,${createHmac("sha256", key).update(`${id}.${time}.${body}`).digest("base64")}`,
  };
}

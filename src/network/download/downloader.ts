import { STATUS_CODES } from "node:http";
import { FetchFailure, prefixed } from "./failure.ts";
import { createHostGuard } from "./guard.ts";
import {
  conditionsFor,
  describesAnother,
  plainName,
  retryAfterSecondsOf,
  suggestedNameOf,
  validatorsOf,
} from "./headers.ts";
import { type Answer, type Route, request } from "./request.ts";
import { withRetries } from "./retry.ts";
import { newSaved, type Saved, type SaveOptions, saveBody } from "./save-body.ts";
import { fetchTransport } from "./transport.ts";
import type { Downloader, DownloaderOptions, DownloadOptions, DownloadResult, DownloadTarget } from "./types.ts";
import { lastSegmentOf, parseHttpUrl, shownUrl } from "./url.ts";

export const downloadDefaults = { attempts: 4, stallSeconds: 60, maxBytes: Number.POSITIVE_INFINITY } as const;

interface Plan extends DownloadOptions, Route, SaveOptions {
  url: URL;
  target: DownloadTarget;
  toFile: string;
  /** What the attempts so far have saved, and how the rest can be asked for. */
  partial?: { saved: Saved; ifRange?: string; result: Omit<DownloadResult & { changed: true }, "size"> };
}

/** Throws BAD_CONFIG for an entry of `allowedHosts` that cannot be read. */
export function createDownloader({
  allowedHosts,
  attempts = downloadDefaults.attempts,
  stallSeconds = downloadDefaults.stallSeconds,
  maxBytes = downloadDefaults.maxBytes,
  resolve,
  transport = fetchTransport,
  sleep,
}: DownloaderOptions = {}): Downloader {
  const guard = allowedHosts && createHostGuard(allowedHosts, resolve);
  return {
    assertAllowed(text: string): void {
      const url = parseHttpUrl(text);
      guard?.assertPossible(url);
    },

    async post(text: string, headers: Record<string, string>, body: string, signal?: AbortSignal): Promise<void> {
      const url = parseHttpUrl(text);
      const route = { guard, transport, stallSeconds, mayLeaveTls: false, body, signal };
      using answer = await request(url, { "user-agent": "knowngood", ...headers }, route);
      if (!answer.response.ok) throw statusFailure(answer, url);
    },

    async download(target: DownloadTarget, toFile: string, options: DownloadOptions = {}): Promise<DownloadResult> {
      const url = parseHttpUrl(target.url);
      const limit =
        options.maxBytes !== undefined && options.maxBytes < maxBytes
          ? { bytes: options.maxBytes, name: "the limit for this kind of file" }
          : { bytes: maxBytes, name: "fetch.max_bytes" };
      const mayLeaveTls = target.expected !== undefined;
      const plan: Plan = { ...options, url, target, toFile, limit, guard, transport, stallSeconds, mayLeaveTls };
      try {
        return await withRetries(() => attempt(plan), { attempts, sleep, signal: options.signal });
      } catch (error) {
        options.signal?.throwIfAborted();
        throw prefixed(`cannot download ${shownUrl(url)}: `, error);
      }
    },
  };
}

async function attempt(plan: Plan): Promise<DownloadResult> {
  const { partial, target } = plan;
  // A digest, or else a strong ETag, shows that the rest belongs to the start.
  const resumed = partial && partial.saved.bytes > 0 && (target.expected ?? partial.ifRange) ? partial : undefined;
  const range = resumed && {
    range: `bytes=${resumed.saved.bytes}-`,
    ...(resumed.ifRange && { "if-range": resumed.ifRange }),
  };
  const conditions = range ? {} : conditionsFor(plan.known);
  const headers = { "user-agent": "knowngood", accept: plan.accept ?? "*/*", "accept-encoding": "identity" };
  using answer = await request(plan.url, { ...headers, ...conditions, ...range }, plan);
  const { response } = answer;
  if (response.status === 304) {
    if (Object.keys(conditions).length === 0) {
      throw new FetchFailure("the server answered 304 Not Modified to a request that was not conditional");
    }
    return describesAnother(response.headers, plan.known) ? attempt({ ...plan, known: undefined }) : { changed: false };
  }
  if (resumed && [206, 416].includes(response.status)) {
    const isRest = response.headers.get("content-range")?.startsWith(`bytes ${resumed.saved.bytes}-`);
    if (isRest) return { ...resumed.result, size: await saveBody(response, target, plan.toFile, resumed.saved, plan) };
    plan.partial = undefined;
    return attempt(plan);
  }
  // The other successes, such as 204 and 206, do not carry the whole file.
  if (response.status !== 200) throw statusFailure(answer, plan.url);
  plan.onArrival?.(answer.url);
  const result = {
    changed: true as const,
    name: target.name ?? nameOf(answer, plan.url),
    ...validatorsOf(response.headers),
  };
  const saved = newSaved(target);
  plan.partial = { saved, result, ifRange: result.contentTag?.startsWith('"') ? result.contentTag : undefined };
  return { ...result, size: await saveBody(response, target, plan.toFile, saved, plan) };
}

function statusFailure({ url, response: { status, headers } }: Answer, asked: URL): FetchFailure {
  const server = url.origin === asked.origin ? "the server" : url.host;
  return new FetchFailure(`${server} answered ${status} ${STATUS_CODES[status] ?? ""}`.trim(), {
    status,
    transient: status === 408 || status === 429 || status >= 500,
    retryAfterSeconds: retryAfterSecondsOf(headers),
    challenge: status === 401 ? (headers.get("www-authenticate") ?? undefined) : undefined,
  });
}

function nameOf({ url, response }: Answer, asked: URL): string {
  // "latest" says less than the file it redirects to, and a mirror's blob id less than the name that was asked for.
  const segments = [asked, url].map((each) => plainName(lastSegmentOf(each)));
  const segment = segments.find((name) => name?.includes(".")) ?? segments.find(Boolean);
  return suggestedNameOf(response.headers) ?? segment ?? asked.hostname;
}

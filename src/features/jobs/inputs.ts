import {
  algorithms,
  type Digests,
  KnownGoodError,
  lastSegment,
  parseDigest,
  parseMetadata,
  quoted,
} from "../../domain/index.ts";
import { withoutCredentials } from "../../network/download/index.ts";
import type { SourceInput } from "../../storage/catalog/index.ts";

/** A field that is null is absent. */
export interface SourceDescription extends Pick<SourceInput, "uri"> {
  lastModified?: string | number | Date | null;
  contentTag?: string | null;
  metadata?: Record<string, unknown> | null;
}

const maxUriLength = 2048;

/** The form in which a URI is stored and looked up: without a password. */
export function canonicalUri(uri: string): string {
  if (!/^[a-z][a-z0-9+.-]*:[^\p{Cc}\p{Cs}]+$/iu.test(uri) || uri.length > maxUriLength) {
    const expected = `a URI with a scheme, of up to ${maxUriLength} characters`;
    throw new KnownGoodError("BAD_REQUEST", `${quoted(withoutCredentials(uri))} is not ${expected}`);
  }
  return withoutCredentials(uri);
}

export function checkedSource({ uri, lastModified, contentTag, metadata }: SourceDescription): SourceInput {
  const time = lastModified === undefined || lastModified === null ? undefined : new Date(lastModified);
  if (time && Number.isNaN(time.getTime())) {
    throw new KnownGoodError("BAD_REQUEST", `lastModified must be a date, not ${quoted(String(lastModified))}`);
  }
  // These show the content. A harvester that sends back what it read must not pin them.
  const own = Object.entries(metadata ?? {}).filter(
    ([name]) => !/^sourceContent(SHA1|MD5|SHA256|Outdated)$/.test(name),
  );
  return {
    uri: canonicalUri(uri),
    lastModified: time?.toISOString(),
    contentTag: contentTag ?? undefined,
    metadata: parseMetadata(Object.fromEntries(own)),
  };
}

/** An MD5 alone will not do: anyone can make two files that share one. */
export function checkedContent(content: Digests): Digests {
  const checked: Digests = {};
  for (const name of algorithms.filter((algorithm) => content[algorithm] !== undefined)) {
    const { algorithm, hex } = parseDigest(content[name] as string);
    if (algorithm !== name) throw new KnownGoodError("BAD_DIGEST", `content.${name} has the length of a ${algorithm}`);
    checked[name] = hex;
  }
  if (checked.sha256 || checked.sha1) return checked;
  throw new KnownGoodError("BAD_REQUEST", "content needs a sha256 or a sha1");
}

export function checkedQueue(queue: string): string {
  if (/^[\w.-]{1,64}$/.test(queue)) return queue;
  throw new KnownGoodError(
    "BAD_REQUEST",
    `the queue ${quoted(queue)} must be named by up to 64 letters, digits and _ . -`,
  );
}

/** The first of the metadata keys that holds a name, else the end of the URI. */
export function packageFileName({ uri, metadata = {} }: SourceInput, nameKeys: readonly string[]): string {
  const named = nameKeys
    .flatMap((key) => metadata[key] ?? [])
    .find((value) => typeof value === "string" && lastSegment(value));
  if (typeof named === "string") return lastSegment(named);
  const segment = lastSegment(uri.replace(/[?#].*/s, "").replace(/\/+$/, "")).replace(/^[a-z][a-z0-9+.-]*:/i, "");
  try {
    return lastSegment(decodeURIComponent(segment)) || "content";
  } catch {
    return segment;
  }
}

import { createHash } from "node:crypto";
import { KnownGoodError, quoted } from "../../domain/index.ts";
import { downloadJson, downloadText, parsedJson, type ScratchOptions } from "./document.ts";
import { FetchFailure } from "./failure.ts";
import type { Downloader } from "./types.ts";
import { parseHttpUrl, urlBelow, withoutCredentials } from "./url.ts";

export interface Descriptor {
  digest: string;
  size: number;
}

const accept = [
  "application/vnd.oci.image.index.v1+json",
  "application/vnd.oci.image.manifest.v1+json",
  "application/vnd.docker.distribution.manifest.list.v2+json",
  "application/vnd.docker.distribution.manifest.v2+json",
].join(", ");
const namesPerPage = 100;

/** A registry of OCI's distribution protocol. `root` is its `/v2`, with the user's credentials if there are any. */
export class Registry {
  #authorization: string | undefined;

  constructor(
    private readonly downloader: Downloader,
    readonly root: URL,
    private readonly options: ScratchOptions,
  ) {}

  /** The repositories or tags that match a glob. */
  async names(path: string, field: string, pattern: string): Promise<string[]> {
    const names = new Set<string>();
    for (let last: string | undefined, before = -1; names.size > before; ) {
      const url = urlBelow(this.root, path);
      url.search = `${new URLSearchParams({ n: `${namesPerPage}`, ...(last && { last }) })}`;
      const page = await this.#authorized((options) =>
        downloadJson<Record<string, string[] | null>>(this.downloader, url, options),
      );
      before = names.size;
      for (const name of page[field] ?? []) names.add(name);
      last = page[field]?.at(-1);
      if ((page[field]?.length ?? 0) < namesPerPage) break;
    }
    const glob = new Bun.Glob(pattern);
    return [...names].filter((name) => glob.match(name));
  }

  /** By a tag, or by a digest, which is then checked. */
  async manifest(image: string, reference: string): Promise<string> {
    const url = this.#urlOf(image, "manifests", reference);
    const text = await this.#authorized((options) => downloadText(this.downloader, url, { ...options, accept }));
    const found = `sha256:${createHash("sha256").update(text).digest("hex")}`;
    if (reference.includes(":") && found !== reference)
      throw new KnownGoodError("DIGEST_MISMATCH", `expected the manifest ${quoted(reference)}, got ${found}`);
    parsedJson(text, url);
    return text;
  }

  async blob(image: string, { digest, size }: Descriptor, toFile: string): Promise<void> {
    const hex = /^sha256:([0-9a-f]{64})$/.exec(digest)?.[1];
    if (!hex) throw new KnownGoodError("UNSUPPORTED_FORMAT", `the digest ${quoted(String(digest))} is not supported`);
    const target = {
      url: this.#urlOf(image, "blobs", digest).href,
      size,
      expected: { algorithm: "sha256", hex },
    } as const;
    await this.#authorized((options) => this.downloader.download(target, toFile, options));
  }

  #urlOf(image: string, kind: string, reference: string): URL {
    const url = urlBelow(this.root, `${image}/${kind}/${reference}`);
    url.pathname = url.pathname.replace("%3A", ":");
    return url;
  }

  /** A token is for one scope and a few minutes, so each 401 gets one new try. */
  async #authorized<Result>(
    send: (options: ScratchOptions & { authorization?: string }) => Promise<Result>,
  ): Promise<Result> {
    try {
      return await send({ ...this.options, authorization: this.#authorization });
    } catch (error) {
      const challenge = error instanceof FetchFailure ? error.details.challenge : undefined;
      if (!challenge || !/^bearer /i.test(challenge)) throw error;
      const authorization = `Bearer ${await this.#token(challenge)}`;
      this.#authorization = authorization;
      return send({ ...this.options, authorization });
    }
  }

  async #token(challenge: string): Promise<string> {
    const { realm = "", ...query } = Object.fromEntries(
      [...challenge.matchAll(/(\w+)="([^"]*)"/g)].map(([, key, value]) => [key, value]),
    );
    const url = new URL(withoutCredentials(parseHttpUrl(realm).href));
    for (const key of ["service", "scope"]) if (query[key]) url.searchParams.set(key, query[key]);
    // The registry names its token service, which then gets the password, but never in the clear unless the registry did.
    if (url.protocol === "https:" || url.origin === this.root.origin || this.root.protocol === "http:")
      Object.assign(url, { username: this.root.username, password: this.root.password });
    const { token, access_token } = await downloadJson<{ token?: string; access_token?: string }>(
      this.downloader,
      url,
      this.options,
    );
    const given = token ?? access_token;
    if (typeof given !== "string" || !/^[\x21-\x7e]+$/.test(given))
      throw new FetchFailure(`${url.origin} gave no token`);
    return given;
  }
}

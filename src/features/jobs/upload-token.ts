import { KnownGoodError, lazily } from "../../domain/index.ts";

export interface UploadTarget {
  jobId: string;
  sourceId: number;
}

const encoder = new TextEncoder();

/** The secret part of upload URLs. The key lies in the catalog, so every node honours the URLs of every other. */
export class UploadTokens {
  readonly #key: () => Promise<CryptoKey>;

  constructor(signingKey: () => Promise<string>) {
    const algorithm = { name: "HMAC", hash: "SHA-256" };
    this.#key = lazily(async () =>
      crypto.subtle.importKey("raw", Uint8Array.fromHex(await signingKey()), algorithm, false, ["sign", "verify"]),
    );
  }

  async sign({ jobId, sourceId }: UploadTarget, lifetimeSeconds: number): Promise<string> {
    const claim = `${jobId}.${sourceId}.${Date.now() + lifetimeSeconds * 1000}`;
    const signature = await crypto.subtle.sign("HMAC", await this.#key(), encoder.encode(`upload ${claim}`));
    return `${claim}.${new Uint8Array(signature).toHex()}`;
  }

  async verify(token: string): Promise<UploadTarget> {
    const [, claim, jobId = "", sourceId, expires, signature] =
      /^(([\w-]+)\.(\d+)\.(\d+))\.([0-9a-f]{64})$/.exec(token) ?? [];
    const message = encoder.encode(`upload ${claim}`);
    if (
      !signature ||
      !(await crypto.subtle.verify("HMAC", await this.#key(), Uint8Array.fromHex(signature), message))
    ) {
      throw new KnownGoodError("FORBIDDEN", "this is not an upload URL of this repository");
    }
    if (Date.now() > Number(expires)) {
      throw new KnownGoodError("FORBIDDEN", "this upload URL has expired; assign the source again for a new one");
    }
    return { jobId, sourceId: Number(sourceId) };
  }
}

import {
  decodeText,
  KnownGoodError,
  nextTurn,
  tryParseDigest,
  type Verdict,
  verdictOfCaution,
} from "../../domain/index.ts";
import { type DigestIndex, invalidCaution } from "../../storage/digest-index/index.ts";
import type { LookupProvider } from "./provider.ts";
import type { RequestLog } from "./request-log.ts";

export type BatchVerdict = Verdict | "invalid";

export const maxHashesPerRequest = 100_000;

const gatheredAtMost = 16;
const encoder = new TextEncoder();

export function batchVerdictOf(caution: number): BatchVerdict {
  return caution === invalidCaution ? "invalid" : verdictOfCaution(caution);
}

/** Bare verdicts: from the digest index while it is current, else from the catalog, with the same answers. */
export class Verdicts {
  /** How many hashes each has answered. */
  readonly answered = { index: 0, catalog: 0 };
  index: () => DigestIndex | undefined = () => undefined;
  /** Off by default: on workerd one request may not wait for another's query. */
  gathers = false;
  #gathering: { hashes: string[]; cautions: Promise<Uint8Array> } | undefined;

  constructor(
    private readonly provider: () => LookupProvider,
    private readonly requests: RequestLog,
  ) {}

  /** No promise when the index answers, which keeps a whole request on one turn of the event loop. */
  one(hash: string): BatchVerdict | Promise<BatchVerdict> {
    const caution = this.index()?.cautionOf(hash);
    // The index trims only ASCII white space, so the catalog's path has the last word on what is malformed.
    if (caution === undefined || caution === invalidCaution) {
      return this.#oneFromCatalog(hash);
    }
    this.answered.index++;
    return verdictOfCaution(caution);
  }

  async many(hashes: readonly string[]): Promise<BatchVerdict[]> {
    return Array.from(await this.cautions(hashes), batchVerdictOf);
  }

  cautions(hashes: readonly string[]): Uint8Array | Promise<Uint8Array> {
    refuseTooMany(hashes.length);
    const index = this.index();
    if (!index) return this.#fromCatalog(hashes);
    this.answered.index += hashes.length;
    const text = hashes.map((hash) => `${hash.trim().replaceAll("\n", "?")}\n`).join("");
    return index.cautionsOfLines(encoder.encode(text), hashes.length);
  }

  /** A verdict per line for a hash per line, in any of the encodings that text files are saved in. */
  async lines(body: Uint8Array): Promise<Uint8Array> {
    // What the index finds malformed may yet be a digest, behind a byte-order mark or in another encoding.
    const plain = this.index()?.verdictLines(body);
    if (plain) {
      refuseTooMany(plain.lines);
      this.answered.index += plain.lines;
      return plain.text;
    }
    const text = decodeText(body);
    const hashes = text.split(text.includes("\n") ? "\n" : "\r", maxHashesPerRequest + 2);
    if (hashes.at(-1) === "") hashes.pop();
    return encoder.encode((await this.many(hashes)).map((verdict) => `${verdict}\n`).join(""));
  }

  /** Requests that arrive together share one query, so that a queue of them does not build up. */
  async #oneFromCatalog(hash: string): Promise<BatchVerdict> {
    if (!this.gathers) return batchVerdictOf((await this.#fromCatalog([hash]))[0] as number);
    if (!this.#gathering || this.#gathering.hashes.length >= gatheredAtMost) {
      const hashes: string[] = [];
      const cautions = nextTurn().then(() => {
        if (this.#gathering?.hashes === hashes) this.#gathering = undefined;
        return this.#fromCatalog(hashes);
      });
      this.#gathering = { hashes, cautions };
    }
    const slot = this.#gathering.hashes.push(hash) - 1;
    return batchVerdictOf((await this.#gathering.cautions)[slot] as number);
  }

  async #fromCatalog(hashes: readonly string[]): Promise<Uint8Array> {
    const digests = hashes.map((hash) => tryParseDigest(hash)?.hex);
    const cautions = await this.provider().cautionsOf(digests.map((hex) => hex ?? ""));
    for (const [slot, hex] of digests.entries()) {
      if (!hex) cautions[slot] = invalidCaution;
      else if (cautions[slot]) this.requests.noteDigest(hex);
    }
    this.answered.catalog += hashes.length;
    return cautions;
  }
}

function refuseTooMany(count: number): void {
  if (count <= maxHashesPerRequest) return;
  throw new KnownGoodError("LIMIT_EXCEEDED", `a request takes at most ${maxHashesPerRequest} hashes; send several`);
}

import { nextTurn } from "../../domain/index.ts";
import { Shard } from "./shard.ts";

/** In place of a caution, for text that is no digest. */
export const invalidCaution = 7;

/** A record and its three slots. */
export const bytesPerRecord = 88;

/** Little slack keeps the index under 96 bytes a file; growing costs one pass over the records. */
export const growthSlack = 1.04;

/** As many as a slot can number, which also keeps a shard under WASM's 4 GiB. */
const fullShard = 2 ** 25 - 1;
const newline = 10;
const encoder = new TextEncoder();

/**
 * Maps digests to tag-set ids and cautions, in WASM memory. While `write` runs it must not be asked: the shards may be
 * half built, and share their scratch space with it.
 */
export class DigestIndex {
  readonly shards: Shard[];
  readonly #first: Shard;

  constructor(
    private readonly module: WebAssembly.Module,
    private readonly recordsPerShard = fullShard,
    private readonly onGrown?: (memory: Uint8Array) => void,
  ) {
    this.#first = new Shard(module, onGrown);
    this.shards = [this.#first];
  }

  get bytes(): number {
    return this.#sum((shard) => shard.bytes.length);
  }

  get files(): number {
    return this.#sum((shard) => shard.count) - this.deadRecords;
  }

  /** Records of files that no longer answer. Only a rebuild frees them. */
  get deadRecords(): number {
    return this.#sum((shard) => shard.word(shard.at.DEAD));
  }

  get unreportedRequests(): number {
    return this.#sum((shard) => shard.word(shard.at.REQUESTED));
  }

  addShard(): Shard {
    const shard = new Shard(this.module, this.onGrown);
    this.shards.push(shard);
    return shard;
  }

  /** The caution of the most cautious record, 0 if there is none, or `invalidCaution`. */
  cautionOf(hash: string): number {
    return this.#valueOf(hash) >>> 29;
  }

  tagSetOf(hash: string): number | undefined {
    const value = this.#valueOf(hash);
    return value === 0 || value >>> 29 === invalidCaution ? undefined : value & (2 ** 29 - 1);
  }

  /** A verdict per line for a hash per line, or undefined if any line is malformed. */
  verdictLines(text: Uint8Array): { text: Uint8Array; lines: number } | undefined {
    // The shortest line that gets this far is an MD5, and the longest answer "unknown\n".
    const answers = new Uint8Array((Math.floor(text.length / 33) + 1) * 8);
    let length = 0;
    let lines = 0;
    for (const [shard, count] of this.#probeLines(text)) {
      const rendered = shard.output(shard.kernel.renderVerdicts(count));
      if (rendered.length === 0) return undefined;
      answers.set(rendered, length);
      length += rendered.length;
      lines += count;
    }
    return { text: answers.subarray(0, length), lines };
  }

  /** A caution for each of the text's lines. */
  cautionsOfLines(text: Uint8Array, lines: number): Uint8Array {
    const cautions = new Uint8Array(lines);
    let done = 0;
    for (const [shard, count] of this.#probeLines(text)) {
      cautions.set(shard.output(shard.kernel.renderCautions(count)), done);
      done += count;
    }
    return cautions;
  }

  /**
   * Applies the catalog's index entries. `fresh` promises that the index has none of them yet. `expectedFiles` is how
   * many it will hold in the end, so that it grows in one step.
   */
  async write(entries: string, options: { fresh: boolean; expectedFiles: number }): Promise<void> {
    const first = this.#first;
    const text = encoder.encode(entries);
    for (let offset = 0, batches = 1; offset < text.length; batches++) {
      const piece = text.subarray(offset, offset + first.input.length);
      first.input.set(piece);
      let count = first.kernel.decodeEntries(piece.length, offset + piece.length === text.length);
      offset += first.word(first.at.CONSUMED);
      let holder = first;
      for (const shard of this.shards) {
        shard.takeBatch(holder, count);
        count = shard.kernel.update(count, !options.fresh, shard === this.shards.at(-1));
        holder = shard;
      }
      if (count > 0) await this.#append(holder, count, options);
      if (batches % 8 === 0) await nextTurn();
    }
  }

  /** The digests that were asked for, in batches. Each is given once, and again only after a pass with `forget`. */
  async *takeRequested(forget: boolean): AsyncGenerator<string[]> {
    let digests: string[] = [];
    for (const shard of this.shards) {
      const step = shard.at.BATCH_COUNT;
      for (let from = 0; from < shard.count && (forget || shard.word(shard.at.REQUESTED) > 0); from += step) {
        const found = shard.output(shard.kernel.takeRequested(from, Math.min(from + step, shard.count), forget));
        for (let at = 0; at < found.length; at += 1 + (found[at] as number)) {
          digests.push(found.subarray(at + 1, at + 1 + (found[at] as number)).toHex());
        }
        if (digests.length >= 5000) {
          yield digests;
          digests = [];
        } else if (from % (64 * step) === 0) await nextTurn();
      }
    }
    if (digests.length > 0) yield digests;
  }

  #valueOf(hash: string): number {
    const first = this.#first;
    // Text that does not fit is cut short, which must not turn it into a digest.
    const { read, written } = encoder.encodeInto(hash, first.input);
    first.kernel.decodeQuery(0, 0, read === hash.length ? written : 0);
    return this.#probe(1).word(first.at.BATCH + first.at.VALUE);
  }

  *#probeLines(text: Uint8Array): Generator<[answered: Shard, count: number]> {
    const first = this.#first;
    for (let offset = 0; offset < text.length; ) {
      const piece = text.subarray(offset, offset + first.input.length);
      const whole = piece.lastIndexOf(newline) + 1;
      let count = 1;
      first.input.set(piece);
      if (whole > 0) {
        count = first.kernel.decodeLines(whole);
        offset += first.word(first.at.CONSUMED);
      } else {
        // The last line, which has no newline, or one too long to be a digest.
        const end = text.indexOf(newline, offset) + 1 || text.length;
        first.kernel.decodeQuery(0, 0, end - offset === piece.length ? piece.length : 0);
        offset = end;
      }
      yield [this.#probe(count), count];
    }
  }

  /** Passes the first shard's batch through every shard, and gives the one that holds the answers. */
  #probe(count: number): Shard {
    let holder = this.#first;
    for (const shard of this.shards) {
      shard.takeBatch(holder, count);
      shard.kernel.probe(count);
      holder = shard;
    }
    return holder;
  }

  async #append(last: Shard, count: number, { fresh, expectedFiles }: { fresh: boolean; expectedFiles: number }) {
    const shard = last.count + count > this.recordsPerShard ? this.addShard() : last;
    shard.takeBatch(last, count);
    if (shard.count + count > shard.word(shard.at.CAPACITY)) {
      const needed = shard.count + Math.max(count, expectedFiles - this.files);
      await shard.resize(Math.min(Math.ceil(needed * (fresh ? 1.02 : growthSlack)), this.recordsPerShard));
    }
    shard.kernel.append(count);
  }

  #sum(measure: (shard: Shard) => number): number {
    return this.shards.reduce((sum, shard) => sum + measure(shard), 0);
  }
}

import { limits } from "./limits.ts";

export const lastFragment = 0x8000_0000;

/** Cuts a TCP stream into RPC records (RFC 5531, section 11). Throws at a record that is over the limits. */
export class RecordSplitter {
  private readonly marker = Buffer.alloc(4);
  private markerLength = 0;
  private record: Buffer = Buffer.alloc(0);
  private length = 0;
  private missing = 0;
  private fragments = 0;

  /** What has arrived of the next record. */
  get partial(): Buffer {
    return this.record.subarray(0, this.length);
  }

  *push(chunk: Buffer): Generator<Buffer> {
    for (let at = 0; at < chunk.length; ) {
      if (this.markerLength < 4) {
        const copied = chunk.copy(this.marker, this.markerLength, at);
        at += copied;
        this.markerLength += copied;
        if (this.markerLength < 4) return;
        this.beginFragment();
      }
      const copied = chunk.copy(this.record, this.length, at, Math.min(chunk.length, at + this.missing));
      at += copied;
      this.length += copied;
      this.missing -= copied;
      if (this.missing > 0) return;
      this.markerLength = 0;
      if (this.marker.readUInt32BE() >= lastFragment) yield this.take();
    }
  }

  private beginFragment(): void {
    this.missing = this.marker.readUInt32BE() % lastFragment;
    const needed = this.length + this.missing;
    if (needed > limits.recordBytes) throw new Error(`a request is longer than ${limits.recordBytes} bytes`);
    if (++this.fragments > limits.recordFragments)
      throw new Error(`a request has more than ${limits.recordFragments} fragments`);
    if (needed > this.record.length)
      this.record = Buffer.concat([this.record], Math.min(limits.recordBytes, Math.max(needed, 2 * this.length)));
  }

  private take(): Buffer {
    const record = this.partial;
    this.record = Buffer.alloc(0);
    this.length = 0;
    this.fragments = 0;
    return record;
  }
}

import { BombError, LimitError } from "./failures.ts";
import { defaultUnpackLimits, smallestRatioBase, type UnpackLimits } from "./limits.ts";

interface Use {
  members: number;
  memberBytes: number;
  decodedBytes: number;
}

// Past either, nested archives that break a limit are no odd fixtures: the top file is a bomb made of them.
const mostRefusals = 500;
const mostWastedBudgets = 2;

const unused = (): Use => ({ members: 0, memberBytes: 0, decodedBytes: 0 });

/**
 * What has been used of the limits. A top file's own members have one allowance, and all the archives in it share a
 * second, so that nothing nested can cost the top file its members.
 */
export class Budget {
  readonly #limits: UnpackLimits;
  readonly #bytesByRatio: number;
  #use = unused();
  #nestedUse = unused();
  #refusals = 0;
  #wastedBudgets = 0;

  constructor(topFileSize: number, limits: Partial<UnpackLimits> = {}) {
    const given = Object.entries(limits).filter(([, value]) => value !== undefined);
    this.#limits = { ...defaultUnpackLimits, ...Object.fromEntries(given) };
    this.#bytesByRatio = this.#limits.maxRatio * Math.max(topFileSize, smallestRatioBase);
  }

  /** Reads an archive that lies `depth` deep, the top file being 1. One that breaks a limit gives back what it used. */
  async within(depth: number, read: () => Promise<void>): Promise<void> {
    if (depth === 1) return read();
    const outer = this.#use;
    const before = { ...this.#nestedUse };
    this.#use = this.#nestedUse;
    try {
      const { maxDepth } = this.#limits;
      if (depth > maxDepth) throw new LimitError(`archives are nested more than ${maxDepth} deep (unpack.max_depth)`);
      await read();
    } catch (error) {
      if (error instanceof LimitError) this.#refund(before, error);
      throw error;
    } finally {
      this.#use = outer;
    }
  }

  /** Refuses an archive on what it announces, before the work is done. Uses nothing up. */
  expect(members: number, bytes: number): void {
    const { maxMembers } = this.#limits;
    if (this.#use.members + members > maxMembers) {
      throw new LimitError(`the archive holds more than ${maxMembers} members (unpack.max_members)`);
    }
    this.#checkBytes(this.#use.memberBytes + bytes);
  }

  countMember(announcedSize: number): void {
    this.expect(1, announcedSize);
    this.#use.members++;
  }

  countMemberBytes(count: number): void {
    this.#use.memberBytes += count;
    this.#checkBytes(this.#use.memberBytes);
  }

  /** Codec output is counted apart, because a bomb can sit in padding or headers that become no member. */
  countDecodedBytes(count: number): void {
    this.#use.decodedBytes += count;
    this.#checkBytes(this.#use.decodedBytes);
  }

  #refund(before: Use, cause: LimitError): void {
    const { maxMembers, maxUnpackedBytes } = this.#limits;
    const spent = (kind: keyof Use): number => this.#nestedUse[kind] - before[kind];
    const bytes = Math.max(spent("memberBytes"), spent("decodedBytes"));
    const share = Math.max(spent("members") / maxMembers, bytes / Math.min(maxUnpackedBytes, this.#bytesByRatio));
    this.#wastedBudgets += Math.min(share, 1);
    Object.assign(this.#nestedUse, before);
    if (++this.#refusals <= mostRefusals && this.#wastedBudgets <= mostWastedBudgets) return;
    throw new BombError(`too many archives in it break a limit, the last because ${cause.message}`);
  }

  #checkBytes(total: number): void {
    const { maxUnpackedBytes, maxRatio } = this.#limits;
    if (total > maxUnpackedBytes) {
      throw new LimitError(`the archive unpacks to more than ${maxUnpackedBytes} bytes (unpack.max_unpacked_bytes)`);
    }
    if (total > this.#bytesByRatio) {
      throw new LimitError(`the archive unpacks to more than ${maxRatio} times its size (unpack.max_ratio)`);
    }
  }
}

import { ArchiveError, TreeLimitError } from "./failures.ts";
import { defaultUnpackLimits, smallestRatioBase, type UnpackLimits } from "./limits.ts";

/** What one top file and everything nested in it have used of the limits. */
export class Budget {
  readonly #limits: UnpackLimits;
  readonly #bytesByRatio: number;
  #members = 0;
  #memberBytes = 0;
  #decodedBytes = 0;

  constructor(topFileSize: number, limits: Partial<UnpackLimits> = {}) {
    const given = Object.entries(limits).filter(([, value]) => value !== undefined);
    this.#limits = { ...defaultUnpackLimits, ...Object.fromEntries(given) };
    this.#bytesByRatio = this.#limits.maxRatio * Math.max(topFileSize, smallestRatioBase);
  }

  checkDepth(depth: number): void {
    const { maxDepth } = this.#limits;
    if (depth <= maxDepth) return;
    throw new ArchiveError("LIMIT_EXCEEDED", `archives are nested more than ${maxDepth} deep (unpack.max_depth)`);
  }

  /** Refuses an archive on what it announces, before the work is done. Uses nothing up. */
  expect(members: number, bytes: number): void {
    const { maxMembers } = this.#limits;
    if (this.#members + members > maxMembers) {
      throw new TreeLimitError(`the archive holds more than ${maxMembers} members (unpack.max_members)`);
    }
    this.#checkBytes(this.#memberBytes + bytes);
  }

  countMember(announcedSize: number): void {
    this.expect(1, announcedSize);
    this.#members++;
  }

  countMemberBytes(count: number): void {
    this.#memberBytes += count;
    this.#checkBytes(this.#memberBytes);
  }

  /** Codec output is counted apart, because a bomb can sit in padding or headers that become no member. */
  countDecodedBytes(count: number): void {
    this.#decodedBytes += count;
    this.#checkBytes(this.#decodedBytes);
  }

  #checkBytes(total: number): void {
    const { maxUnpackedBytes, maxRatio } = this.#limits;
    if (total > maxUnpackedBytes) {
      throw new TreeLimitError(
        `the archive unpacks to more than ${maxUnpackedBytes} bytes (unpack.max_unpacked_bytes)`,
      );
    }
    if (total > this.#bytesByRatio) {
      throw new TreeLimitError(`the archive unpacks to more than ${maxRatio} times its size (unpack.max_ratio)`);
    }
  }
}

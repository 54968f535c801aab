/** Counted over a top file's own members, and once more over all that is nested in them. */
export interface UnpackLimits {
  /** Containers inside each other, the top file included. */
  maxDepth: number;
  maxMembers: number;
  maxUnpackedBytes: number;
  /** Unpacked bytes for each byte of the top file, whose size counts as at least `smallestRatioBase`. */
  maxRatio: number;
}

export const defaultUnpackLimits: Readonly<UnpackLimits> = {
  maxDepth: 12,
  maxMembers: 2_000_000,
  maxUnpackedBytes: 128 * 2 ** 30,
  maxRatio: 256,
};

/** A tiny archive of a zero-filled file has a huge ratio and does no harm. */
export const smallestRatioBase = 4 * 2 ** 20;

/** All that a client can make the server hold. */
export const limits = {
  connections: 256,
  connectionsPerAddress: 64,
  idleSeconds: 600,
  transferBytes: 2 ** 20,
  recordBytes: 2 ** 20 + 4096,
  recordFragments: 1024,
  nameBytes: 255,
  pathBytes: 4096,
  storedPaths: 1_000_000,
  listingReplyBytes: 2 ** 17,
  pausedListings: 64,
  rememberedCookies: 16_384,
  openReaders: 128,
  uploads: 1024,
  uploadsPerAddress: 128,
  uploadRanges: 1024,
  /** Longer than the 30 to 35 s between the write-backs of a Linux client that is fed slowly. */
  settleSeconds: 60,
} as const;

const mebibyte = 1024 * 1024;

/** All that a client can make the server hold. */
export const limits = {
  connections: 512,
  connectionsPerAddress: 64,
  loginSeconds: 30,
  frameBeforeLogin: 16_384,
  /** Of one read, write or query. Larger ones would hold the event loop for longer while they are signed. */
  payload: mebibyte,
  frame: mebibyte + 4096,
  messagesPerFrame: 32,
  replyPerFrame: 4 * mebibyte,
  credits: 512,
  /** Beyond these, a connection's socket is not read and its next request is not started. */
  queuedFullFrames: 2,
  queuedFrames: 64,
  transfersAtOnce: 4,
  sessionsPerConnection: 16,
  treesPerSession: 64,
  handlesPerConnection: 1024,
  handles: 16_384,
  /** A listing that is under way holds a batch of the driver's names. Older ones are resumed by name. */
  liveListingsPerConnection: 4,
  waitingPerConnection: 256,
  locksPerRequest: 64,
  locksPerFile: 1024,
  locksPerConnection: 4096,
  changesPerFolder: 256,
  listingPage: 128 * 1024,
  nameLength: 255,
  pathLength: 4096,
} as const;

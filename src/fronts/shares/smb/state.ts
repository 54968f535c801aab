import type { LoginAcceptor } from "../../../network/smb/auth/index.ts";
import type { SessionKeys } from "../../../network/smb/crypto/index.ts";
import type { Cipher, Dialect, Message, NegotiateRequest, SigningAlgorithm } from "../../../network/smb/wire/index.ts";
import type { MountedShare, OpenFile, ShareHost, SharePath, Visitor } from "../vfs/types.ts";
import type { Listing } from "./listing.ts";
import type { FolderWatch } from "./notify.ts";
import type { OpenTable, SharedFile } from "./open-table.ts";
import type { Pipe } from "./pipe.ts";

export interface Server {
  host: ShareHost;
  guid: Buffer;
  requireSigning: boolean;
  requireEncryption: boolean;
  idleSeconds: number;
  debug: boolean;
  peers: Set<Peer>;
  files: OpenTable;
  handleCount: number;
}

export interface Agreement {
  dialect: Dialect;
  signing: SigningAlgorithm;
  cipher: Cipher | undefined;
  preauthHash: Buffer;
  offer: NegotiateRequest;
}

/** What one connection holds. */
export interface Peer {
  server: Server;
  address: string;
  agreement?: Agreement;
  logins: Map<bigint, { acceptor: LoginAcceptor; preauthHash: Buffer }>;
  sessions: Map<bigint, SmbServerSession>;
  lastEnded?: SmbServerSession;
  handles: Map<bigint, Handle | PipeHandle>;
  /** Oldest use first. */
  liveListings: Set<Listing>;
  lockCount: number;
  /** Trees and handles are numbered from one counter, so no id is used twice. */
  lastId: number;
  hangUp(reason: string): void;
}

export interface SmbServerSession {
  id: bigint;
  visitor: Visitor;
  keys: SessionKeys;
  mustSign: boolean;
  lastNonce: bigint;
  trees: Map<number, Tree>;
}

/** A share as one user sees it. */
export interface UserShare extends MountedShare {
  user: string;
}

export interface Tree {
  id: number;
  /** Absent for IPC$. */
  share?: UserShare;
}

export interface Handle {
  id: bigint;
  peer: Peer;
  tree: Tree;
  share: UserShare;
  path: SharePath;
  isFolder: boolean;
  access: number;
  sharing: number;
  options: number;
  position: bigint;
  shared: SharedFile;
  /** Absent for a folder, and if only attributes were asked for. */
  file?: OpenFile;
  /** A change to the content failed, so the file is not what the client meant it to be. */
  spoiled?: boolean;
  listing?: Listing;
  watch?: FolderWatch;
}

export interface PipeHandle {
  id: bigint;
  tree: Tree;
  pipe: Pipe;
}

/** What a related request takes over from those before it in its frame. */
export interface Chain {
  sessionId?: bigint;
  treeId?: number;
  fileId?: bigint;
  /** The status of a failure that leaves nothing to take over. */
  broken?: number;
}

export interface Request extends Message {
  peer: Peer;
  session: SmbServerSession | undefined;
  chain: Chain;
}

export interface Reply {
  status?: number;
  body: Buffer[];
  treeId?: number;
  sessionId?: bigint;
  /** The reply that ends a login is signed with the keys that it made. */
  signWith?: SmbServerSession;
  /** Sees the message as it is sent. */
  onEncoded?(message: Buffer[]): void;
}

/** A request that waits for something that may never happen. */
export interface Waiting {
  result: Promise<Reply>;
  cancel(): void;
}

export type Handler = (request: Request) => Reply | Waiting | Promise<Reply | Waiting>;

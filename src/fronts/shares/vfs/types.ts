import type { Log, Role } from "../../../domain/index.ts";

// All that the protocols know. Nothing here speaks of the catalog.

/** Names from a share's root, none of them empty, "." or "..". */
export type SharePath = readonly string[];

export type Protocol = "smb" | "ftp" | "nfs";
export type Access = "none" | "read" | "write";

export type ShareErrorCode =
  | "NOT_FOUND"
  | "DENIED"
  | "EXISTS"
  | "NOT_A_FOLDER"
  | "IS_A_FOLDER"
  | "NOT_EMPTY"
  | "BAD_NAME"
  | "NO_SPACE"
  /** An outage or damaged content. It must never be reported as NOT_FOUND. */
  | "IO";

export class ShareError extends Error {
  constructor(
    readonly code: ShareErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export interface Entry {
  name: string;
  isFolder: boolean;
  size: number;
  created: Date;
  modified: Date;
  /** Whether this caller could change the file, or create in the folder. */
  writable: boolean;
}

export interface OpenOptions {
  write?: boolean;
  /** `always` fails with EXISTS if there is such a file. */
  create?: "if-missing" | "always";
  truncate?: boolean;
}

export interface OpenFile {
  stat(): Promise<Entry>;
  /** Shorter than `length` only at the end of the file. The bytes are the caller's to keep. Calls may overlap. */
  read(position: number, length: number): Promise<Uint8Array>;
  /** Calls may overlap and come in any order. */
  write(position: number, bytes: Uint8Array): Promise<void>;
  truncate(size: number): Promise<void>;
  /** An inbox makes an NFS caller's bytes durable here, and those of others at the close. */
  flush(): Promise<void>;
  /** The client says that the file is complete. In an inbox it has become a durable job when this returns. */
  close(): Promise<void>;
  /** The client went away, or the transfer failed. An inbox makes no job, and keeps only what it made durable. */
  abandon(): Promise<void>;
  /** A write failed before it reached the driver, so the file can never be complete. It must still be let go. */
  spoil?(): Promise<void>;
}

/** One share, as one caller sees it. Names are found without regard to case where there is no exact match. */
export interface ShareDriver {
  stat(path: SharePath): Promise<Entry>;
  /** In a stable order and in bounded memory, without "." and "..". `after` resumes past the entry of that name. */
  list(path: SharePath, after?: string): AsyncIterable<Entry>;
  open(path: SharePath, options?: OpenOptions): Promise<OpenFile>;
  makeFolder(path: SharePath): Promise<void>;
  /** A file, or an empty folder. */
  remove(path: SharePath): Promise<void>;
  /** Files that are open stay usable. */
  rename(from: SharePath, to: SharePath, options: { replace: boolean }): Promise<void>;
  setModified(path: SharePath, time: Date): Promise<void>;
  space(): Promise<{ total: number; free: number }>;
  /** Reports the names that change in a folder, until disposed of. Absent where nothing can be watched. */
  watch?(path: SharePath, onChange: (name: string) => void): Disposable;
}

/** Who is asking. */
export interface Visitor {
  protocol: Protocol;
  address: string;
  /** Absent for anonymous FTP and for NFS. */
  user?: { name: string; role: Role };
  /** What an SMB client named at login. */
  domain?: string;
}

export interface MountedShare {
  name: string;
  comment: string;
  access: Exclude<Access, "none">;
  /** It enforces the access, the quota and the retention itself. */
  driver: ShareDriver;
  /** Whether each user has a file of their own under this path, as in an inbox or a home share. */
  isPersonal?(path: SharePath): boolean;
}

/** What a protocol server is given. */
export interface ShareHost {
  /** The shares that the visitor may at least read. */
  sharesFor(visitor: Visitor): Promise<MountedShare[]>;
  /** By name, without regard to case. Throws NOT_FOUND or DENIED. */
  mount(visitor: Visitor, name: string): Promise<MountedShare>;
  /** Both throw DENIED for a wrong login, and while failed attempts are being throttled. */
  withPassword(name: string, password: string, address: string): Promise<NonNullable<Visitor["user"]>>;
  withNtHash(name: string, address: string, proves: (ntHash: Buffer) => boolean): Promise<NonNullable<Visitor["user"]>>;
  /** The same after a restart and on every node, for signing file handles. */
  secret: Uint8Array;
  /** A folder for state that must outlast a restart. */
  stateFolder: string;
  log: Log;
}

export interface ProtocolListener {
  port: number;
  stop(): Promise<void>;
}

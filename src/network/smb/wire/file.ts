import { body } from "./body.ts";
import { fileFacts } from "./file-info.ts";
import { raw, record, size64, u8, u16, u32, u64 } from "./record.ts";

export const Access = {
  readData: 1,
  writeData: 2,
  appendData: 4,
  execute: 0x20,
  readAttributes: 0x80,
  writeAttributes: 0x100,
  delete: 0x10000,
  readControl: 0x20000,
  genericRead: 0x120089,
  genericWrite: 0x120116,
  genericExecute: 0x1200a0,
  all: 0x1f01ff,
} as const;

export const Sharing = { read: 1, write: 2, delete: 4, all: 7 } as const;
export const Disposition = { supersede: 0, open: 1, create: 2, openIf: 3, overwrite: 4, overwriteIf: 5 } as const;
export const CreateOption = {
  directory: 1,
  writeThrough: 2,
  nonDirectory: 0x40,
  deleteOnClose: 0x1000,
  byFileId: 0x2000,
  openReparsePoint: 0x200000,
} as const;
export const impersonate = 2;

const fileId = raw(16);

/** MS-SMB2 2.2.13 to 2.2.22. The data of a create request is the path. */
export const createRequest = body(57, {
  securityFlags: u8,
  oplockLevel: u8,
  impersonation: u32,
  reserved: raw(16),
  access: u32,
  attributes: u32,
  sharing: u32,
  disposition: u32,
  options: u32,
  dataOffset: u16,
  dataLength: u16,
  contextsOffset: u32,
  contextsLength: u32,
});
export const createReply = body(89, {
  oplockLevel: u8,
  flags: u8,
  action: u32,
  ...fileFacts,
  reserved: u32,
  fileId,
  contextsOffset: u32,
  contextsLength: u32,
});

export const closeRequest = body(24, { flags: u16, reserved: u32, fileId });
export const closeReply = body(60, { flags: u16, reserved: u32, ...fileFacts });
export const flushRequest = body(24, { reserved: raw(6), fileId });

export const readRequest = body(49, {
  padding: u8,
  flags: u8,
  length: u32,
  position: size64,
  fileId,
  minimumCount: u32,
  channel: u32,
  remaining: u32,
  channelInfo: raw(4),
});
export const readReply = body(17, { dataOffset: u8, reserved: u8, dataLength: u32, remaining: u32, flags: u32 });

export const writeRequest = body(49, {
  dataOffset: u16,
  dataLength: u32,
  position: size64,
  fileId,
  channel: u32,
  remaining: u32,
  channelInfo: raw(4),
  flags: u32,
});
export const writeReply = body(17, { reserved: u16, count: u32, remaining: u32, channelInfo: raw(4) });

/** MS-SMB2 2.2.26. The elements follow the file id. */
export const lockRequest = body(48, { count: u16, sequence: u32, fileId });
export const lockElement = record({ start: u64, length: u64, flags: u32, reserved: u32 });
export const LockFlag = { shared: 1, exclusive: 2, unlock: 4, failImmediately: 0x10 } as const;

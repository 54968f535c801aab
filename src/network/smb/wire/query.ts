import { body } from "./body.ts";
import { raw, u8, u16, u32 } from "./record.ts";

export const InfoType = { file: 1, fileSystem: 2, security: 3 } as const;
export const SecurityPart = { owner: 1, group: 2, accessList: 4 } as const;
export const ControlCode = {
  dfsReferrals: 0x60194,
  getReparsePoint: 0x900a8,
  objectId: 0x900c0,
  pipeTransceive: 0x11c017,
  validateNegotiate: 0x140204,
} as const;
export const fileSystemControl = 1;

const fileId = raw(16);

/** MS-SMB2 2.2.33. The data is the search pattern. */
export const queryDirectoryRequest = body(33, {
  infoClass: u8,
  flags: u8,
  index: u32,
  fileId,
  dataOffset: u16,
  dataLength: u16,
  maxOutput: u32,
});

/** MS-SMB2 2.2.37. */
export const queryInfoRequest = body(41, {
  infoType: u8,
  infoClass: u8,
  maxOutput: u32,
  inputOffset: u16,
  reserved: u16,
  inputLength: u32,
  additional: u32,
  flags: u32,
  fileId,
});

/** MS-SMB2 2.2.35. */
export const notifyRequest = body(32, { flags: u16, maxOutput: u32, fileId, filter: u32, reserved: u32 });

/** Answers both kinds of query, and a request for changes. */
export const queryReply = body(9, { dataOffset: u16, dataLength: u32 });

/** MS-SMB2 2.2.39. */
export const setInfoRequest = body(33, {
  infoType: u8,
  infoClass: u8,
  dataLength: u32,
  dataOffset: u16,
  reserved: u16,
  additional: u32,
  fileId,
});

export const setInfoReply = body(2, {});

/** MS-SMB2 2.2.31 and 2.2.32. The data is the input of the request and the output of the reply. */
export const ioctlRequest = body(57, {
  reserved: u16,
  controlCode: u32,
  fileId,
  dataOffset: u32,
  dataLength: u32,
  maxInput: u32,
  outputOffset: u32,
  outputLength: u32,
  maxOutput: u32,
  flags: u32,
  reserved2: u32,
});
export const ioctlReply = body(49, {
  reserved: u16,
  controlCode: u32,
  fileId,
  inputOffset: u32,
  inputLength: u32,
  dataOffset: u32,
  dataLength: u32,
  flags: u32,
  reserved2: u32,
});

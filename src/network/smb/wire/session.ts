import { body } from "./body.ts";
import { u8, u16, u32, u64 } from "./record.ts";

export const SessionFlag = { guest: 1, anonymous: 2, encryptData: 4 } as const;
export const ShareFlag = { encryptData: 0x8000 } as const;

/** MS-SMB2 2.2.5 and 2.2.6. The data is a SPNEGO token. */
export const sessionSetupRequest = body(25, {
  flags: u8,
  securityMode: u8,
  capabilities: u32,
  channel: u32,
  dataOffset: u16,
  dataLength: u16,
  previousSessionId: u64,
});
export const sessionSetupReply = body(9, { flags: u16, dataOffset: u16, dataLength: u16 });

/** MS-SMB2 2.2.9 and 2.2.10. The data is `\\server\share`. */
export const treeConnectRequest = body(9, { flags: u16, dataOffset: u16, dataLength: u16 });
export const treeConnectReply = body(16, {
  shareType: u8,
  reserved: u8,
  flags: u32,
  capabilities: u32,
  maximalAccess: u32,
});

/** Both directions of logoff, tree disconnect and echo, and the replies to flush and lock. */
export const emptyBody = body(4, { reserved: u16 });
/** MS-SMB2 2.2.2. */
export const errorReply = body(9, { contextCount: u8, reserved: u8, dataLength: u32 });

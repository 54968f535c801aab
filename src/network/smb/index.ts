// `knowngood/smb`: an SMB 2 and 3 client, and the wire formats that the server shares with it.
// A read is whole or an error, and no message shows a password.

export { type ConnectionInfo, SmbClient } from "./client/client.ts";
export type { SmbEntry, SmbFile, SmbStat } from "./client/file.ts";
export type { SmbOptions } from "./client/options.ts";
export type { ReadOptions, WriteBody } from "./client/transfer.ts";
export { isSmbError, SmbError, type SmbErrorCode } from "./errors.ts";
export type { Share } from "./rpc/index.ts";
export { type Ace, type ResolvedSid, type SecurityDescriptor, Sid, type SidType } from "./security/index.ts";
export { joinSmbUrl, parseSmbUrl, type SmbUrl, withoutPassword } from "./url.ts";
export { type Cipher, type Dialect, isNameSurrogate, ReparseTag, type SigningAlgorithm } from "./wire/index.ts";

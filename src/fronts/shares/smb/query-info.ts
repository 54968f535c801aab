import { encodeSecurityDescriptor, Sid } from "../../../network/smb/security/index.ts";
import {
  Access,
  encodeList,
  errorReply,
  FileSystemClass,
  fullSizeInfo,
  InfoType,
  noBytes,
  padded,
  queryInfoRequest,
  queryReply,
  raw,
  record,
  SecurityPart,
  Status,
  size64,
  u16,
  u32,
  utf16,
} from "../../../network/smb/wire/index.ts";
import { mostAccess } from "./access.ts";
import { clusterSize, entryOf, fileNumber } from "./facts.ts";
import { fileInfo, type Info } from "./file-info.ts";
import { limits } from "./limits.ts";
import { Refusal } from "./refusal.ts";
import { handleOf, requireAccess, requirePaid } from "./request.ts";
import type { Handle, Reply, Request, UserShare } from "./state.ts";

const volumePart = record({ created: raw(8), serial: u32, labelLength: u32, reserved: u16 });
const sizeInfo = record({ totalUnits: size64, freeUnits: size64, sectorsPerUnit: u32, bytesPerSector: u32 });
const Volume = { preservesCase: 2, unicode: 4, readOnly: 0x80000 } as const;
const Device = { disk: 7, mounted: 0x20 } as const;
const bytesPerSector = 512;
const administrators = Sid.parse("S-1-5-32-544");
const authenticatedUsers = Sid.parse("S-1-5-11");
const inheritedByAll = 3;

/** MS-SMB2 3.3.5.20. */
export async function queryInfo(request: Request): Promise<Reply> {
  const { fileId, infoType, infoClass, maxOutput, additional } = queryInfoRequest.decode(request.bytes);
  const handle = handleOf(request, fileId);
  requirePaid(request, maxOutput);
  if (infoType === InfoType.security) {
    const data = await securityOf(handle, additional);
    if (data.length <= maxOutput) return { body: queryReply.encode({ data }) };
    return { status: Status.bufferTooSmall, body: errorReply.encode({ data: encodeList(u32, [data.length]) }) };
  }
  if (infoType !== InfoType.file && infoType !== InfoType.fileSystem) throw new Refusal("notSupported");
  const { fixed, rest = noBytes } = await (infoType === InfoType.file
    ? fileInfo(handle, infoClass)
    : volumeInfo(handle.share, infoClass));
  if (fixed.length > maxOutput) throw new Refusal("infoLengthMismatch");
  const data = Buffer.concat([fixed, rest]);
  return {
    status: data.length > maxOutput ? Status.bufferOverflow : Status.success,
    body: queryReply.encode({ data: data.subarray(0, maxOutput) }),
  };
}

/** Nothing is stored: the list says what this caller may do. */
async function securityOf(handle: Handle, parts: number): Promise<Buffer> {
  requireAccess(handle, Access.readControl);
  const mask = mostAccess((await entryOf(handle)).writable);
  const entry = { type: "allow", sid: authenticatedUsers, mask, flags: handle.isFolder ? inheritedByAll : 0 } as const;
  return encodeSecurityDescriptor({
    owner: parts & SecurityPart.owner ? administrators : undefined,
    group: parts & SecurityPart.group ? administrators : undefined,
    accessList: parts & SecurityPart.accessList ? [entry] : undefined,
  });
}

/** MS-FSCC 2.5. */
async function volumeInfo(share: UserShare, infoClass: number): Promise<Info> {
  switch (infoClass) {
    case FileSystemClass.volume: {
      const rest = utf16(share.name);
      return {
        fixed: volumePart.encode({ serial: Number(fileNumber(share, []) & 0xffffffffn), labelLength: rest.length }),
        // Clients expect the size of the padded C structure at least.
        rest: padded(rest, 8),
      };
    }
    case FileSystemClass.size:
    case FileSystemClass.fullSize: {
      const { total, free } = await share.driver.space();
      const [totalUnits, freeUnits] = [total, free].map((bytes) => Math.floor(Math.max(0, bytes) / clusterSize));
      const sizes = {
        totalUnits,
        freeUnits,
        callerFreeUnits: freeUnits,
        bytesPerSector,
        sectorsPerUnit: clusterSize / bytesPerSector,
      };
      return { fixed: (infoClass === FileSystemClass.size ? sizeInfo : fullSizeInfo).encode(sizes) };
    }
    case FileSystemClass.device:
      return { fixed: encodeList(u32, [Device.disk, Device.mounted]) };
    case FileSystemClass.attributes: {
      // Programs take any other name for a file system without long names or large files.
      const rest = utf16("NTFS");
      const flags = Volume.preservesCase | Volume.unicode | (share.access === "read" ? Volume.readOnly : 0);
      return { fixed: encodeList(u32, [flags, limits.nameLength, rest.length]), rest };
    }
    case FileSystemClass.sectorSize:
      return { fixed: encodeList(u32, [bytesPerSector, bytesPerSector, bytesPerSector, bytesPerSector, 0, 0, 0]) };
    default:
      throw new Refusal("notSupported");
  }
}

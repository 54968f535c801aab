import { SmbError } from "../errors.ts";
import { decodeSecurityDescriptor, type SecurityDescriptor } from "../security/index.ts";
import {
  Attribute,
  attributeTagInfo,
  FileClass,
  type FileFacts,
  InfoType,
  isNameSurrogate,
  networkOpenInfo,
  SecurityPart,
} from "../wire/index.ts";
import { explained, explaining } from "./explain.ts";
import type { Handle } from "./handle.ts";
import { type ReadOptions, readRange } from "./transfer.ts";

export interface SmbStat {
  size: number;
  created: Date;
  accessed: Date;
  /** When the content last changed. */
  modified: Date;
  /** When the content or the metadata last changed. */
  changed: Date;
  /** The bits of MS-FSCC 2.6. */
  attributes: number;
  isDirectory: boolean;
  isReparsePoint: boolean;
  /** Which kind of reparse point it is (MS-FSCC 2.1.2.1), or 0 if the server does not say. Absent for other files. */
  reparseTag?: number;
}

export interface SmbEntry extends SmbStat {
  name: string;
}

/** Stays the same file whatever happens to its name. It does not survive a lost connection. */
export interface SmbFile extends AsyncDisposable {
  /** Asks the server each time. */
  stat(): Promise<SmbStat>;
  read(options?: ReadOptions): AsyncIterable<Uint8Array>;
  security(): Promise<SecurityDescriptor>;
}

export function statFrom(facts: FileFacts, reparseTag = 0): SmbStat {
  const { size, created, accessed, modified, changed, attributes } = facts;
  const isDirectory = (attributes & Attribute.directory) !== 0;
  const isReparsePoint = (attributes & Attribute.reparsePoint) !== 0;
  const stat = { size, created, accessed, modified, changed, attributes, isDirectory, isReparsePoint };
  return isReparsePoint ? { ...stat, reparseTag } : stat;
}

/** Undefined if it is no reparse point. */
export async function reparseTagOf(handle: Handle): Promise<number | undefined> {
  if (!statFrom(handle.facts).isReparsePoint) return undefined;
  return attributeTagInfo.decode(await handle.query(InfoType.file, FileClass.attributeTag)).reparseTag;
}

export async function securityOf(handle: Handle): Promise<SecurityDescriptor> {
  const additional = SecurityPart.owner | SecurityPart.group | SecurityPart.accessList;
  // An access list holds at most 64 KiB, and the owner and group come on top.
  return decodeSecurityDescriptor(await handle.query(InfoType.security, 0, { additional, maxOutput: 66 * 1024 }));
}

/** `reparseTag` is that of the file's name, whether or not the handle is on the reparse point itself. */
export function fileOn(handle: Handle, url: string, reparseTag: number | undefined): SmbFile {
  return {
    stat: () =>
      explaining("inspect", url, async () =>
        statFrom(networkOpenInfo.decode(await handle.query(InfoType.file, FileClass.networkOpen)), reparseTag),
      ),
    async *read(options = {}) {
      try {
        if (reparseTag !== undefined && isNameSurrogate(reparseTag))
          throw new SmbError("REPARSE_POINT", "it is a link, which is not followed");
        if (statFrom(handle.facts).isDirectory) throw new SmbError("IS_DIRECTORY", "it is a folder");
        yield* readRange(handle, options);
      } catch (error) {
        throw explained(error, "read", url);
      }
    },
    security: () => explaining("read the security of", url, () => securityOf(handle)),
    [Symbol.asyncDispose]: () => handle[Symbol.asyncDispose](),
  };
}

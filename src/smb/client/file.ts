import { SmbError } from "../errors.ts";
import { decodeSecurityDescriptor, type SecurityDescriptor } from "../security/index.ts";
import { Attribute, FileClass, type FileFacts, InfoType, networkOpenInfo, SecurityPart } from "../wire/index.ts";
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

export function statFrom({ size, created, accessed, modified, changed, attributes }: FileFacts): SmbStat {
  const isDirectory = (attributes & Attribute.directory) !== 0;
  const isReparsePoint = (attributes & Attribute.reparsePoint) !== 0;
  return { size, created, accessed, modified, changed, attributes, isDirectory, isReparsePoint };
}

export async function securityOf(handle: Handle): Promise<SecurityDescriptor> {
  const additional = SecurityPart.owner | SecurityPart.group | SecurityPart.accessList;
  // An access list holds at most 64 KiB, and the owner and group come on top.
  return decodeSecurityDescriptor(await handle.query(InfoType.security, 0, { additional, maxOutput: 66 * 1024 }));
}

export function fileOn(handle: Handle, url: string): SmbFile {
  return {
    stat: () =>
      explaining("inspect", url, async () =>
        statFrom(networkOpenInfo.decode(await handle.query(InfoType.file, FileClass.networkOpen))),
      ),
    async *read(options = {}) {
      try {
        const { isReparsePoint, isDirectory } = statFrom(handle.facts);
        // What a reparse point itself holds is not the content that it stands for.
        if (isReparsePoint) throw new SmbError("REPARSE_POINT", "it is a reparse point, which is not followed");
        if (isDirectory) throw new SmbError("IS_DIRECTORY", "it is a folder");
        yield* readRange(handle, options);
      } catch (error) {
        throw explained(error, "read", url);
      }
    },
    security: () => explaining("read the security of", url, () => securityOf(handle)),
    [Symbol.asyncDispose]: () => handle[Symbol.asyncDispose](),
  };
}

import {
  Access,
  encodeList,
  FileClass,
  type FileFacts,
  networkOpenInfo,
  noBytes,
  raw,
  record,
  size64,
  times,
  u8,
  u16,
  u32,
  u64,
  utf16,
} from "../../../network/smb/wire/index.ts";
import { entryOf, factsOf, fileNumber } from "./facts.ts";
import { Refusal } from "./refusal.ts";
import { requireAccess } from "./request.ts";
import type { Handle } from "./state.ts";

/** A client's buffer must hold the fixed part. The rest may be cut short. */
export interface Info {
  fixed: Buffer;
  rest?: Buffer;
}

const basicInfo = record({ ...times, attributes: u32, reserved: u32 });
const standardInfo = record({
  allocated: size64,
  size: size64,
  links: u32,
  deletePending: u8,
  isFolder: u8,
  reserved: u16,
});
const streamPart = record({ next: u32, nameLength: u32, size: size64, allocated: size64 });
const compressionInfo = record({ size: size64, format: raw(8) });
/** The create options that FileModeInformation repeats. */
const modeOptions = 0x103e;
const needingAttributes: number[] = [FileClass.basic, FileClass.all, FileClass.networkOpen, FileClass.attributeTag];

type Encoder = (handle: Handle, facts: FileFacts) => Buffer;

/** In the order in which FileAllInformation joins them. */
const partsOfAll: [number, Encoder][] = [
  [FileClass.basic, (_, facts) => basicInfo.encode(facts)],
  [
    FileClass.standard,
    ({ shared, isFolder }, facts) =>
      standardInfo.encode({
        ...facts,
        links: shared.doomedBy ? 0 : 1,
        deletePending: shared.doomedBy ? 1 : 0,
        isFolder: Number(isFolder),
      }),
  ],
  [FileClass.internal, ({ share, path }) => encodeList(u64, [fileNumber(share, path)])],
  [FileClass.ea, () => encodeList(u32, [0])],
  [FileClass.access, ({ access }) => encodeList(u32, [access])],
  [FileClass.position, ({ position }) => encodeList(u64, [position])],
  [FileClass.mode, ({ options }) => encodeList(u32, [options & modeOptions])],
  [FileClass.alignment, () => encodeList(u32, [0])],
];

const fixedSize = new Map<number, Encoder>([
  ...partsOfAll,
  [FileClass.compression, (_, facts) => compressionInfo.encode(facts)],
  [FileClass.networkOpen, (_, facts) => networkOpenInfo.encode(facts)],
  [FileClass.attributeTag, (_, { attributes }) => encodeList(u32, [attributes, 0])],
]);

function withName(before: Buffer[], name: string): Info {
  return { fixed: Buffer.concat([...before, encodeList(u32, [2 * name.length])]), rest: utf16(name) };
}

/** MS-FSCC 2.4. */
export async function fileInfo(handle: Handle, infoClass: number): Promise<Info> {
  if (needingAttributes.includes(infoClass)) requireAccess(handle, Access.readAttributes);
  const facts = factsOf(await entryOf(handle));
  const encode = fixedSize.get(infoClass);
  if (encode) return { fixed: encode(handle, facts) };
  switch (infoClass) {
    case FileClass.all:
      return withName(
        partsOfAll.map(([, part]) => part(handle, facts)),
        `\\${handle.path.join("\\")}`,
      );
    case FileClass.streams: {
      const rest = utf16("::$DATA");
      return handle.isFolder
        ? { fixed: noBytes }
        : { fixed: streamPart.encode({ ...facts, nameLength: rest.length }), rest };
    }
    case FileClass.fullEa:
      throw new Refusal("noEasOnFile");
    default:
      throw new Refusal("notSupported");
  }
}

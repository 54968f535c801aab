import { quoted } from "../../../domain/index.ts";
import { type Bytes, readUpTo } from "../bytes.ts";
import { Extents } from "../extents.ts";
import { damaged, faultOf, unsupported } from "../failures.ts";
import { imageFormatOf } from "../magic.ts";
import { openEwf } from "./ewf.ts";
import { failing, type Image, type ImageFile, type OpenParent } from "./image.ts";
import { openQcow2 } from "./qcow2.ts";
import { openVhd, vhdFooter } from "./vhd.ts";
import { openVhdx } from "./vhdx.ts";
import { openVmdk } from "./vmdk.ts";

const readers: Record<string, (file: ImageFile, openParent: OpenParent) => Image> = {
  E01: openEwf,
  qcow2: openQcow2,
  VHD: openVhd,
  VHDX: openVhdx,
  VMDK: openVmdk,
};
const mostParents = 32;

export function openImage(file: ImageFile, depth = 0): Image {
  const format = imageFormatOf(readUpTo(file, 0, 512)) ?? (vhdFooter(file) && "VHD");
  if (!format) {
    const parts = partsOf(file);
    return { disk: parts.length === 1 ? file : Extents.joined(parts) };
  }
  const reader = readers[format];
  if (!reader) throw unsupported(`the image format ${format}`);
  const faults: string[] = [];
  const notes: string[] = [];
  const image = reader(file, (name, { identity, isRaw } = {}): Bytes => {
    try {
      const parentFile = file.beside(name);
      if (!parentFile) throw damaged(`its backing file ${quoted(name)} is not in the image's own folder`);
      if (depth >= mostParents) throw damaged("its backing files loop");
      const parent: Image = isRaw ? { disk: parentFile } : openImage(parentFile, depth + 1);
      if (identity && parent.identity && identity !== parent.identity)
        throw damaged(`its backing file ${quoted(name)} is another, or has changed since`);
      faults.push(...(parent.faults ?? []));
      notes.push(...(parent.notes ?? []), `it was read together with its backing file ${quoted(parentFile.name)}`);
      return parent.disk;
    } catch (error) {
      faults.push(faultOf(error).message);
      return failing(Number.POSITIVE_INFINITY, faultOf(error));
    }
  });
  return { ...image, faults: [...(image.faults ?? []), ...faults], notes: [...(image.notes ?? []), ...notes] };
}

/** A split raw image counts up from `.000`, `.001` or `.aa`. */
function partsOf(first: ImageFile): Bytes[] {
  const parts = [first];
  const [, stem, start] = /^(.*\.)(0+[01]|a{2,})$/.exec(first.name) ?? [];
  for (let suffix = start && following(start); suffix; suffix = following(suffix)) {
    const part = first.beside(stem + suffix);
    if (!part) break;
    // A part that was cut would shift all that follows it.
    if (parts.at(-1)?.size !== first.size || part.size > first.size) break;
    parts.push(part);
  }
  return parts;
}

function following(suffix: string): string | undefined {
  if (/\d/.test(suffix)) return String(Number(suffix) + 1).padStart(suffix.length, "0");
  const [, kept, raised, carried = ""] = /^(.*)([a-y])(z*)$/.exec(suffix) ?? [];
  return raised && kept + String.fromCharCode(raised.charCodeAt(0) + 1) + "a".repeat(carried.length);
}

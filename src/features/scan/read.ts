import { Source } from "../../formats/unpack/bytes/source.ts";
import { isInner, type Location, OpenFile, type ReadableFile } from "../../runtime/files/index.ts";
import type { Meter } from "./meter.ts";

export function isOnShare(location: Location["location"]): boolean {
  return typeof location === "string" && /^smb:\/\//i.test(location);
}

/** The SMB client is loaded only when there is a use for it. */
export const shares = () => import("./share.ts");

type Open = (file: Location, meter: Meter) => ReadableFile;

let innerFiles: typeof import("./inner-file.ts") | undefined;

const open: Open = ({ path, location }, meter) =>
  isInner(location)
    ? new (innerFiles as NonNullable<typeof innerFiles>).InnerFile(path, location, meter)
    : new OpenFile({ path, location }, meter);

/** Opens any of these files. The readers of images are loaded only when there is a use for them. */
export async function openerFor(files: readonly Location[]): Promise<Open> {
  if (files.some(({ location }) => isInner(location))) innerFiles ??= await import("./inner-file.ts");
  return open;
}

/** For a look at a few places, which needs no `systemPath`. */
export function sourceOf(file: ReadableFile): Source {
  return new Source(file.size, (position, length) => file.fill(Buffer.allocUnsafe(length), position) as Buffer);
}

export async function withFile<Result>(
  location: Location,
  meter: Meter,
  use: (file: ReadableFile) => Promise<Result>,
): Promise<Result> {
  using file = (await openerFor([location]))(location, meter);
  const result = await use(file);
  file.assertUnchanged();
  return result;
}

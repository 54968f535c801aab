import { type Location, OpenFile } from "../../runtime/files/index.ts";
import type { Meter } from "./meter.ts";

export function isOnShare(location: Location["location"]): boolean {
  return typeof location === "string" && /^smb:\/\//i.test(location);
}

/** The SMB client is loaded only when there is a use for it. */
export const shares = () => import("./share.ts");

export async function withFile<Result>(
  location: Location,
  meter: Meter,
  use: (file: OpenFile) => Promise<Result>,
): Promise<Result> {
  using file = new OpenFile(location, meter);
  const result = await use(file);
  file.assertUnchanged();
  return result;
}

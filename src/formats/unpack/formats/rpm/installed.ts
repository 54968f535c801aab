import type { NameParts } from "../../../../domain/index.ts";
import { Source } from "../../bytes/source.ts";
import { unlessMalformed } from "../../failures.ts";
import { rpmIdentity } from "../../identity/rpm.ts";
import { type RpmFile, rpmFiles } from "./entries.ts";
import { RpmHeader } from "./header.ts";

const magic = Buffer.from("\x8e\xad\xe8\x01\0\0\0\0", "latin1");

/** A header as rpm's database keeps it, which is without its magic. Undefined if it is damaged. */
export function installedRpm(blob: Uint8Array): { name: NameParts; files(): RpmFile[] } | undefined {
  return unlessMalformed(() => {
    const header = new RpmHeader(Source.ofBuffer(Buffer.concat([magic, blob])), 0);
    const name = rpmIdentity(header, false)?.name;
    return name && { name, files: () => [...rpmFiles(header)] };
  });
}

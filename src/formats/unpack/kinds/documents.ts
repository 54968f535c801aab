import { hasMagic } from "../bytes/fields.ts";
import { type FileKind, plainKind } from "./kind.ts";

const signatures: [magic: string, mediaType: string, tag: string][] = [
  ["%PDF-", "application/pdf", "document"],
  ["{\\rtf1", "application/rtf", "document"],
  ["\x89PNG\r\n\x1a\n", "image/png", "image"],
  ["\xff\xd8\xff", "image/jpeg", "image"],
  ["GIF87a", "image/gif", "image"],
  ["GIF89a", "image/gif", "image"],
];

/** The kind of whatever is neither an archive nor a program. */
export function documentKind(head: Buffer, name: string): FileKind {
  for (const [magic, mediaType, tag] of signatures) {
    if (hasMagic(head, magic)) return plainKind(mediaType, tag);
  }
  if (!looksLikeText(head)) return plainKind("application/octet-stream");
  // Windows scripts have no magic.
  if (/\.(bat|cmd|ps1|psm1|vbs)$/i.test(name)) return plainKind("text/x-script", "script");
  return plainKind(hasMagic(head, "<?xml ") ? "application/xml" : "text/plain");
}

function looksLikeText(head: Buffer): boolean {
  if (hasMagic(head, "\xff\xfe") || hasMagic(head, "\xfe\xff")) return true;
  const end = Math.min(head.length, 512);
  for (let at = 0; at < end; at++) {
    const byte = head[at] as number;
    if (byte < 7 || (byte > 13 && byte < 26)) return false;
  }
  return end > 0;
}

import { createHash } from "node:crypto";
import { maxNameBytes } from "../vfs/paths.ts";

// What Windows refuses, and what would disguise a name: controls, and the marks that reorder text.
const forbidden = /[<>:"/\\|?*\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/u;
const deviceName = /^(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]|conin\$|conout\$) *(\.|$)/i;

export const escapeCharacter = (character: string): string =>
  Buffer.from(character).toHex().toUpperCase().replace(/../g, "%$&");

/** Each character of the name as it is shown. `reserved` holds further characters to escape. */
export function shownCharacters(name: string, reserved = ""): string[] {
  return [...name].map((character, at, all) => {
    const needsEscape =
      forbidden.test(character) ||
      reserved.includes(character) ||
      (character === "%" && /^[0-9a-f]{2}$/i.test(all.slice(at + 1, at + 3).join(""))) ||
      (at === all.length - 1 && ". ".includes(character)) ||
      (at === 0 && deviceName.test(name));
    return needsEscape ? escapeCharacter(character) : character;
  });
}

/** Percent-encodes what Windows cannot show. `unescapeName` undoes it. */
export const escapeName = (name: string, reserved?: string): string => shownCharacters(name, reserved).join("");

export const unescapeName = (shown: string): string =>
  shown.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());

/** A name that is too long keeps its start, and ends in a digest of the whole. */
export function fitted(shown: string): string {
  if (Buffer.byteLength(shown) <= maxNameBytes) return shown;
  const start = Buffer.from(shown)
    .toString("utf8", 0, 230)
    .replace(/\ufffd$/, "");
  return `${start}%~${createHash("sha256").update(shown).digest("hex").slice(0, 16)}`;
}

export const isShortened = (shown: string): boolean => /%~[0-9a-f]{16}$/i.test(shown);

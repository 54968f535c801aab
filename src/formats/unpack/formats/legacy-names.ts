import { isUtf8 } from "node:buffer";
import { nameFromBytes } from "../../../domain/index.ts";

const upperHalfOfCp437 =
  "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

/**
 * A zip name that is not marked as UTF-8. Unix tools write UTF-8 without saying so. The rest is read as code page
 * 437, as the format prescribes: each byte has its own character, so a name in another code page can be recovered.
 */
export function unmarkedZipName(bytes: Buffer): string {
  if (isUtf8(bytes)) return nameFromBytes(bytes);
  return Array.from(bytes, (byte) => (byte < 0x80 ? String.fromCharCode(byte) : upperHalfOfCp437[byte - 0x80])).join(
    "",
  );
}

/** Text of Windows tools. A code page that the runtime cannot decode keeps its bytes as escapes. */
export function windowsText(bytes: Buffer, codePage = 0): string {
  const asian: Record<number, string> = { 932: "shift_jis", 936: "gbk", 949: "euc-kr", 950: "big5" };
  if (codePage === 65001 || (codePage === 0 && isUtf8(bytes))) return nameFromBytes(bytes);
  try {
    const label = asian[codePage] ?? `windows-${codePage || 1252}`;
    return new TextDecoder(label as Bun.Encoding, { fatal: true }).decode(bytes);
  } catch {
    return nameFromBytes(bytes);
  }
}

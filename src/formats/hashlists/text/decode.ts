import { isUtf8 } from "node:buffer";
import type { Bytes } from "../containers/source.ts";

const longestRun = 64 * 1024;

/** Decodes by the byte-order mark or the zero bytes of UTF-16; else as UTF-8, with Windows-1252 where it is not. */
export function decodeText(head: Uint8Array, bytes: Bytes, onGuess?: () => void): AsyncIterable<string> {
  const utf16 = utf16Of(head);
  return utf16 ? decodeUtf16(bytes, utf16) : decodeEightBit(bytes, onGuess);
}

type Utf16 = "utf-16le" | "utf-16be";

function utf16Of(head: Uint8Array): Utf16 | undefined {
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
  let evenZeros = 0;
  let oddZeros = 0;
  for (let at = 0; at + 1 < head.length; at += 2) {
    if (head[at] === 0) evenZeros++;
    if (head[at + 1] === 0) oddZeros++;
  }
  // Hex digits alone put a zero in every second byte, even when the names are Chinese.
  const many = head.length / 10;
  if (oddZeros > many && oddZeros > evenZeros * 4) return "utf-16le";
  return evenZeros > many && evenZeros > oddZeros * 4 ? "utf-16be" : undefined;
}

async function* decodeUtf16(bytes: Bytes, encoding: Utf16): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding as Bun.Encoding);
  for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

async function* decodeEightBit(bytes: Bytes, onGuess?: () => void): AsyncGenerator<string> {
  let held: Buffer = Buffer.alloc(0);
  let atStart = true;
  for await (const chunk of bytes) {
    const joined =
      held.length > 0 ? Buffer.concat([held, chunk]) : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    // A run of non-ASCII bytes is judged whole, so the result does not depend on where chunks end.
    let end = joined.findLastIndex((byte) => byte < 0x80) + 1;
    if (joined.length - end > longestRun) end = joined.length;
    held = Buffer.from(joined.subarray(end));
    if (end === 0) continue;
    const start = atStart && joined[0] === 0xef && joined[1] === 0xbb && joined[2] === 0xbf ? 3 : 0;
    atStart = false;
    yield decodeMixed(joined.subarray(start, end), onGuess);
  }
  yield decodeMixed(held, onGuess);
}

function decodeMixed(bytes: Buffer, onGuess?: () => void): string {
  if (isUtf8(bytes)) return bytes.toString("utf8");
  onGuess?.();
  const windows1252 = new TextDecoder("windows-1252");
  return bytes.toString("latin1").replace(/[\x80-\xff]+/g, (run) => {
    const runBytes = Buffer.from(run, "latin1");
    return isUtf8(runBytes) ? runBytes.toString("utf8") : windows1252.decode(runBytes);
  });
}

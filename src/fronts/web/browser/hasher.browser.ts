// A Web Worker. It is served behind hash-wasm's MD5, SHA-1 and SHA-256, which define `hashwasm`.
import type { IHasher } from "hash-wasm";
import type { Digests, HasherNews } from "./messages.ts";

// The compiler cannot take a page's globals and a worker's at once, so these few are stated here.
declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };
declare const self: {
  hashwasm: Record<"createSHA256" | "createSHA1" | "createMD5", () => Promise<IHasher>>;
  postMessage(news: HasherNews): void;
  onmessage(event: MessageEvent<File[]>): void;
};

const pieceBytes = 4 * 2 ** 20;
const ready = Promise.all([self.hashwasm.createSHA256(), self.hashwasm.createSHA1(), self.hashwasm.createMD5()]);
const reader = new FileReaderSync();

function digestsOf(file: File, hashers: Awaited<typeof ready>): Digests {
  for (const hasher of hashers) hasher.init();
  let read = 0;
  do {
    // A file that has vanished claims to be empty. Only reading the whole of it, not a slice, then fails.
    const piece = new Uint8Array(
      reader.readAsArrayBuffer(file.size <= pieceBytes ? file : file.slice(read, read + pieceBytes)),
    );
    if (piece.length !== Math.min(pieceBytes, file.size - read)) throw new Error("it changed while it was read");
    for (const hasher of hashers) hasher.update(piece);
    read += piece.length;
    if (read < file.size) self.postMessage({ read });
  } while (read < file.size);
  const [sha256, sha1, md5] = hashers;
  return { sha256: sha256.digest("hex"), sha1: sha1.digest("hex"), md5: md5.digest("hex") };
}

self.onmessage = async ({ data: files }) => {
  for (const file of files) {
    try {
      self.postMessage({ digests: digestsOf(file, await ready), size: file.size });
    } catch (error) {
      self.postMessage({
        error: `Cannot read it: it is protected, has changed or is gone (${(error as Error).name}).`,
      });
    }
  }
};

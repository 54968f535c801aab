declare module "7z-wasm/7zz.wasm" {
  const path: string;
  export default path;
}

declare module "seek-bzip" {
  export default class Bunzip {
    constructor(
      input: { readByte(): number; read(buffer: Buffer, offset: number, length: number): number },
      output: { writeByte(byte: number): void },
    );
    reader: { read(bits: number): number };
    streamCRC: number;
    /** False at the end of the stream. */
    _init_block(): boolean;
    _read_bunzip(): number;
  }
}

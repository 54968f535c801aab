import type { Source } from "../../bytes/source.ts";
import { corrupt, unsupported } from "../../failures.ts";
import { windowsText } from "../legacy-names.ts";
import { rootStreams } from "./compound-file.ts";

/** Numbers are given as text too. A null is the empty string. */
export type Row = Record<string, string | undefined>;

interface Column {
  name: string;
  type: number;
}

const columnType = { width: 0x00ff, string: 0x0800, nullable: 0x1000, stream: 0x0900 };
const shortType = 0x0502;
const stringType = 0x0d40;
const largestTable = 32 * 2 ** 20;
const nameAlphabet = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz._";

/** The tables and streams of a Windows Installer database. */
export class MsiDatabase {
  readonly #streams: Map<string, () => Source>;
  readonly #strings = [""];
  readonly #referenceWidth: number;
  readonly #columns: Row[];

  constructor(source: Source) {
    this.#streams = new Map([...rootStreams(source)].map(([name, open]) => [unpackedName(name), open]));
    const pool = this.#table("_StringPool");
    if (pool.length < 4) throw corrupt("the installer has no string pool");
    this.#referenceWidth = pool.readUInt16LE(2) & 0x8000 ? 3 : 2;
    this.#readStrings(pool, this.#table("_StringData"));
    this.#columns = this.#decode("_Columns", [
      { name: "Table", type: stringType },
      { name: "Number", type: shortType },
      { name: "Name", type: stringType },
      { name: "Type", type: shortType },
    ]);
  }

  stream(name: string): Source | undefined {
    return this.#streams.get(name)?.();
  }

  rows(table: string): Row[] {
    const columns = this.#columns
      .filter((column) => column.Table === table)
      .sort((left, right) => Number(left.Number) - Number(right.Number))
      .map((column) => ({ name: column.Name ?? "", type: Number(column.Type) }));
    return this.#decode(table, columns);
  }

  #table(name: string): Buffer {
    const stream = this.stream(`!${name}`);
    if (stream && stream.size > largestTable) throw unsupported("an installer table of more than 32 MiB");
    return stream?.read(0, stream.size) ?? Buffer.alloc(0);
  }

  /** After the code page, the pool has each string's length and use count. */
  #readStrings(pool: Buffer, data: Buffer): void {
    let offset = 0;
    for (let at = 4; at < pool.length; at += 4) {
      let length = pool.readUInt16LE(at);
      // A string that is in use and seems empty is a long one, whose length takes the next slot.
      if (length === 0 && pool.readUInt16LE(at + 2) !== 0) {
        at += 4;
        length = pool.readUInt32LE(at);
      }
      if (offset + length > data.length) throw corrupt("the installer's strings are damaged");
      this.#strings.push(length > 0 ? windowsText(data.subarray(offset, offset + length), pool.readUInt16LE(0)) : "");
      offset += length;
    }
  }

  /** A table is stored column by column. */
  #decode(table: string, columns: Column[]): Row[] {
    const bytes = this.#table(table);
    if (bytes.length === 0) return [];
    const count = bytes.length / columns.reduce((sum, { type }) => sum + this.#widthOf(type), 0);
    if (!Number.isInteger(count)) throw corrupt(`the installer's ${table} table is damaged`);
    const rows = Array.from({ length: count }, (): Row => ({}));
    let at = 0;
    for (const { name, type } of columns) {
      const width = this.#widthOf(type);
      for (const row of rows) {
        const value = bytes.readUIntLE(at, width);
        // Numbers are stored with an offset, which leaves 0 for null.
        row[name] = type & columnType.string || value === 0 ? this.#strings[value] : `${value - 2 ** (8 * width - 1)}`;
        at += width;
      }
    }
    return rows;
  }

  #widthOf(type: number): number {
    if ((type & ~columnType.nullable) === columnType.stream) return 2;
    if (type & columnType.string) return this.#referenceWidth;
    return (type & columnType.width) === 4 ? 4 : 2;
  }
}

/** Stream names pack one or two letters into each character. A table's name gets a leading "!". */
function unpackedName(name: string): string {
  return name.replace(/[\u3800-\u4840]/g, (character) => {
    const code = character.charCodeAt(0);
    if (code === 0x4840) return "!";
    if (code >= 0x4800) return nameAlphabet.charAt(code - 0x4800);
    return nameAlphabet.charAt((code - 0x3800) & 0x3f) + nameAlphabet.charAt((code - 0x3800) >> 6);
  });
}

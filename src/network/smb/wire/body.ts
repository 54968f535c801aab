import { malformed } from "../errors.ts";
import { headerSize } from "./header.ts";
import { type Fields, noBytes, record, slice, u16, type ValuesOf } from "./record.ts";

export interface BodyCodec<Values> {
  /** The fixed part and the data stay two buffers, so that a large payload is never copied. */
  encode(values: Partial<Values>): Buffer[];
  /** Takes the whole message, header included. */
  decode(message: Buffer): Values;
}

/** What follows the header. Fields named `dataOffset` and `dataLength` are derived from `data`, and locate it. */
export function body<Layout extends Fields>(
  structureSize: number,
  layout: Layout,
): BodyCodec<ValuesOf<Layout> & { data: Buffer }> {
  const fixed = record<Fields>({ structureSize: u16, ...layout });
  // An odd structure size counts the first byte of the data, which must be sent even if there is none.
  const filler = Buffer.alloc(structureSize % 2);
  return {
    encode(values) {
      const data = values.data ?? noBytes;
      const place = { dataOffset: headerSize + fixed.size, dataLength: data.length };
      return [fixed.encode({ ...values, ...place, structureSize }), data.length > 0 ? data : filler];
    },
    decode(message) {
      const values = fixed.decode(message, headerSize);
      if (values.structureSize !== structureSize) throw malformed("its body is of another kind than expected");
      const data = slice(message, Number(values.dataOffset ?? 0), Number(values.dataLength ?? 0));
      return { ...(values as ValuesOf<Layout>), data };
    },
  };
}

import { noBytes } from "../wire/record.ts";
import { der, derContent, derElements } from "./der.ts";

const Tag = { octets: 4, oid: 6, enumerated: 10, sequence: 0x30, application: 0x60, field: 0xa0 } as const;
const spnegoOid = der(Tag.oid, Buffer.from("2b0601050502", "hex"));
export const ntlmOid = der(Tag.oid, Buffer.from("2b06010401823702020a", "hex"));

/** The encoded list of mechanisms, which the SPNEGO checksum covers. */
export const onlyNtlm: Buffer = der(Tag.sequence, ntlmOid);
export const SpnegoState = { completed: 0, incomplete: 1, rejected: 2 } as const;

export interface SpnegoInit {
  mechanisms: Buffer;
  token?: Buffer;
}

export interface SpnegoResponse {
  state?: number;
  token?: Buffer;
  mic?: Buffer;
}

/** RFC 4178 4.2.1. */
export const spnegoInit = {
  encode({ mechanisms, token }: SpnegoInit): Buffer {
    const fields = der(Tag.sequence, der(Tag.field, mechanisms), octetField(2, token));
    return der(Tag.application, spnegoOid, der(Tag.field, fields));
  },
  decode(bytes: Buffer): SpnegoInit {
    const fields = derContent(bytes, Tag.application, Tag.field, Tag.sequence);
    return { mechanisms: derContent(fields, Tag.field), token: optionalField(fields, 2, Tag.octets) };
  },
};

/** RFC 4178 4.2.2. */
export const spnegoResponse = {
  encode({ state, token, mic }: SpnegoResponse): Buffer {
    const stateField = state === undefined ? noBytes : der(Tag.field, der(Tag.enumerated, Buffer.of(state)));
    const mechanism = state === SpnegoState.incomplete ? der(Tag.field + 1, ntlmOid) : noBytes;
    return der(Tag.field + 1, der(Tag.sequence, stateField, mechanism, octetField(2, token), octetField(3, mic)));
  },
  decode(bytes: Buffer): SpnegoResponse {
    const fields = derContent(bytes, Tag.field + 1, Tag.sequence);
    return {
      state: optionalField(fields, 0, Tag.enumerated)?.[0],
      token: optionalField(fields, 2, Tag.octets),
      mic: optionalField(fields, 3, Tag.octets),
    };
  },
};

function octetField(index: number, value: Buffer | undefined): Buffer {
  return value ? der(Tag.field + index, der(Tag.octets, value)) : noBytes;
}

function optionalField(fields: Buffer, index: number, tag: number): Buffer | undefined {
  const field = derElements(fields).get(Tag.field + index);
  return field && derContent(field, tag);
}

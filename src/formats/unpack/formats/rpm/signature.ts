import { paddingTo } from "../../bytes/fields.ts";
import { openFile } from "../../bytes/source.ts";
import { unsupported } from "../../failures.ts";
import { RpmHeader } from "./header.ts";
import { checkDigests, hasPayloadDigest, leadSize } from "./index.ts";

const overHeader = [268, 267];
const overHeaderAndPayload = [1002, 1005];
const largestSigned = 512 * 2 ** 20;

/** An rpm's OpenPGP signature and what it covers, once its digests have shown that this covers the payload too. */
export function rpmSignature(path: string): { signature: Buffer; signed: Buffer } | undefined {
  using file = openFile(path);
  const signatures = new RpmHeader(file.source, leadSize);
  const rest = file.source.slice(leadSize + signatures.bytes.size + paddingTo(8, signatures.bytes.size));
  const header = new RpmHeader(rest, 0);
  checkDigests(signatures, header, rest, rest.slice(header.bytes.size));
  const first = (tags: number[]): Buffer | undefined => tags.map((tag) => signatures.binary(tag)).find(Boolean);
  const ofHeader = hasPayloadDigest(header) ? first(overHeader) : undefined;
  const signature = ofHeader ?? first(overHeaderAndPayload);
  const signed = ofHeader ? header.bytes : rest;
  if (signature && signed.size > largestSigned) throw unsupported("verifying so large an rpm of the old kind");
  return signature && { signature, signed: signed.read(0, signed.size) };
}

import { createHash } from "node:crypto";
import { quoted } from "../../../../domain/index.ts";
import { hasMagic, paddingTo } from "../../bytes/fields.ts";
import { ByteReader } from "../../bytes/reader.ts";
import type { Source } from "../../bytes/source.ts";
import { decodeWithin } from "../../codecs/index.ts";
import { codecOf } from "../../codecs/magic.ts";
import type { Container } from "../../container.ts";
import { corrupt, truncated, unsupported } from "../../failures.ts";
import { rpmIdentity } from "../../identity/rpm.ts";
import { addCpioMembers } from "../cpio.ts";
import { rpmEntries } from "./entries.ts";
import { RpmHeader } from "./header.ts";

export const leadSize = 96;
const signatureTag = { sha1: 269, longSize: 270, sha256: 273, size: 1000, md5: 1004 };
const openPgpTag = { dsa: 267, rsa: 268, list: 278, pgp: 1002, gpg: 1005, pgp5: 1006 };
const headerTag = { payloadFormat: 1124, payloadCompressor: 1125, payloadDigest: 5092, payloadDigestAlgorithm: 5093 };
/** By OpenPGP's numbers. */
const digestAlgorithms: Record<number, string> = { 1: "md5", 2: "sha1", 8: "sha256", 9: "sha384", 10: "sha512" };

export async function readRpm(container: Container): Promise<void> {
  const { source, budget } = container;
  const signature = new RpmHeader(source, leadSize);
  const signed = source.slice(leadSize + signature.bytes.size + paddingTo(8, signature.bytes.size));
  const header = new RpmHeader(signed, 0);
  const payload = signed.slice(header.bytes.size);
  checkDigests(signature, header, signed, payload);

  const format = header.text(headerTag.payloadFormat) ?? "cpio";
  if (format !== "cpio") throw unsupported(`the rpm payload format ${quoted(format)}`);
  const head = payload.readUpTo(0, 512);
  const isLzma = header.text(headerTag.payloadCompressor) === "lzma" && !hasMagic(head, "0707");
  await using reader = new ByteReader(decodeWithin(budget, codecOf(head) ?? (isLzma ? "lzma" : undefined), payload));
  container.listsOwnEntries = true;
  await addCpioMembers(container, reader);
  await reader.drain();
  for (const entry of rpmEntries(header)) await container.record?.(entry);
  const isSigned = Object.values(openPgpTag).some((tag) => signature.has(tag));
  container.identity = rpmIdentity(header, isSigned);
}

export function checkDigests(signature: RpmHeader, header: RpmHeader, signed: Source, payload: Source): void {
  const size = signature.number(signatureTag.longSize) ?? signature.number(signatureTag.size) ?? 0;
  if (signed.size < size) throw truncated(`${size - signed.size} bytes of its payload are missing`);
  checkDigest("header", header.bytes, "sha256", signature.text(signatureTag.sha256));
  checkDigest("header", header.bytes, "sha1", signature.text(signatureTag.sha1));
  const algorithm = digestAlgorithms[header.number(headerTag.payloadDigestAlgorithm) ?? 8];
  const payloadDigest = header.text(headerTag.payloadDigest);
  if (algorithm && payloadDigest) checkDigest("payload", payload, algorithm, payloadDigest);
  else checkDigest("header and payload", signed, "md5", signature.hex(signatureTag.md5, 16));
}

/** One that is strong enough to carry the header's signature over to the payload. */
export function hasPayloadDigest(header: RpmHeader): boolean {
  const algorithm = header.number(headerTag.payloadDigestAlgorithm) ?? 8;
  return Boolean(header.text(headerTag.payloadDigest)) && algorithm >= 8 && algorithm in digestAlgorithms;
}

function checkDigest(part: string, source: Source, algorithm: string, expected: string | undefined): void {
  if (expected === undefined) return;
  const hash = createHash(algorithm);
  for (const chunk of source.chunks()) hash.update(chunk);
  if (hash.digest("hex") !== expected) throw corrupt(`the digest of the rpm's ${part} does not match`);
}

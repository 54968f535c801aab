import type { Algorithm } from "../../domain/index.ts";

export const algorithmLabel = { md5: "MD5", sha1: "SHA-1", sha256: "SHA-256" } as const satisfies Record<
  Algorithm,
  string
>;

const filler = /checksums?|hash(?:es)?|digests?|file|sums?|value|hex|code/g;
const algorithmOfName = new Map<string, Algorithm>([
  ["md5", "md5"],
  ["sha1", "sha1"],
  ["sha256", "sha256"],
  ["sha2256", "sha256"],
]);

// Many of these are as long as one of ours, so only their name tells them apart.
const otherAlgorithm = new RegExp(
  "sha2?(?:224|384|512)|sha3|shake\\d|keccak|md[246](?!\\d)|tiger|whirlpool|blake|ripemd|rmd(?:128|160|256|320)|^sm3|gost\\d|^gost$|^crc|crc\\d|xxh|" +
    "ed2k|hmac|tripledes|ssdeep|tlsh|ntlm|adler32|haval|snefru|streebog|^edonr|^has160|^(?:tth|aich|btih)$|murmur|mmh3|" +
    "ja3|^ja4|jarm|hassh|authenticode|impfuzzy|(?:imp|import|authenti|^[vpd]|^pe|rich|richpe|telf|header|password|" +
    "^cd|^sd|^sym|^exp|^lm|^nt|^info|^perm|fuzzy)hash",
);

/** Letters and digits only, in lower case: how names of columns, keys and algorithms are compared. */
export function nameKeyOf(text: string): string {
  return text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

/** Reads spellings such as `SHA-1`, `SHA2-256`, `md5sum` and `FileHash-SHA256`. */
export function algorithmNamed(text: string): Algorithm | undefined {
  return algorithmOfName.get(nameKeyOf(text).replace(filler, ""));
}

/** Whether it names hashes without saying which, as `Hash` and `file_checksum` do. */
export function namesAnyHash(text: string): boolean {
  const key = nameKeyOf(text);
  return /hash|checksum|digest/.test(key) && key.replace(filler, "") === "";
}

/** Whether it names a hash that is not the MD5, SHA-1 or SHA-256 of all of a file's bytes. */
export function namesOtherAlgorithm(text: string): boolean {
  return otherAlgorithm.test(nameKeyOf(text).replace(/^file(?:hash)?(?=.)/, ""));
}

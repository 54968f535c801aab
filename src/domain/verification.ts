import { KnownGoodError } from "./errors.ts";
import type { Metadata } from "./metadata.ts";
import { parseTag } from "./tags.ts";

/** What a package keeps of how it was verified. The tags make that searchable. */
export function verifiedMarks(signer: string | undefined): { tags: string[]; metadata: Metadata } {
  if (signer === undefined) return { tags: [], metadata: {} };
  const id = signer
    .replace(/[^a-z0-9]/gi, "")
    .slice(-16)
    .toLowerCase();
  return { tags: ["verified", `key-${id}`], metadata: { verifiedBy: signer, verifiedAt: new Date().toISOString() } };
}

/** Given by hand, these would pass for a signature that nobody checked. */
export function refuseVerifiedMarks(given: { tags?: readonly string[]; metadata?: Record<string, unknown> }): void {
  const mark =
    given.tags?.map(parseTag).find((tag) => /^(verified|key-[a-z0-9]{16})$/.test(tag)) ??
    Object.keys(given.metadata ?? {}).find((name) => /^verified(By|At)$/i.test(name.trim()));
  if (mark)
    throw new KnownGoodError(
      "BAD_REQUEST",
      `${mark} is set only when a signature is checked; use --keyring, or another name`,
    );
}

import { KnownGoodError, type Metadata, quoted } from "../../domain/index.ts";
import { rpmSignature, sniffFile } from "../../formats/unpack/index.ts";
import { badSignature, type DownloadTarget, verifyDetached } from "../../network/download/index.ts";

/** What a package keeps of how it was verified. The tags make that searchable, and are unlike any that a user would choose. */
export function verifiedMarks(signer: string | undefined): { tags: string[]; metadata: Metadata } {
  if (signer === undefined) return { tags: [], metadata: {} };
  const id = signer
    .replace(/[^a-z0-9]/gi, "")
    .slice(-16)
    .toLowerCase();
  return {
    tags: ["signature-verified", `signed-by-${id}`],
    metadata: { verifiedBy: signer, verifiedAt: new Date().toISOString() },
  };
}

/** Gives the key that signed the file itself. `detached` gets the signature that lies beside it, if there is one. */
export async function signerOfFile(
  file: { path: string; shown: string },
  keyring: Uint8Array,
  signedAs: DownloadTarget["signedAs"],
  detached: () => Promise<Uint8Array | undefined>,
): Promise<string | undefined> {
  const what = quoted(file.shown);
  const own =
    signedAs !== "any" || sniffFile(file.path, "").format === "rpm" ? signatureIn(file.path, what) : undefined;
  if (own) return verifyDetached(what, own.signed, own.signature, keyring);
  if (signedAs === "rpm-if-signed") return undefined;
  const signature = signedAs === "any" ? await detached() : undefined;
  if (signature) return verifyDetached(what, Bun.file(file.path), signature, keyring);
  throw badSignature(
    what,
    signedAs === "any" ? "it is not signed, and has no .asc or .sig beside it" : "it is not signed",
  );
}

function signatureIn(path: string, what: string): ReturnType<typeof rpmSignature> {
  try {
    return rpmSignature(path);
  } catch (error) {
    throw error instanceof KnownGoodError || error instanceof RangeError ? badSignature(what, error.message) : error;
  }
}

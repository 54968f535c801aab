import { type NameParts, type PackageName, packageNameOf } from "../../domain/index.ts";
import type { PackageIdentity } from "../../formats/unpack/index.ts";
import type { Claim, Description, Root } from "../../storage/catalog/index.ts";
import type { Assembled } from "./assembly.ts";
import { checkedOptions, type PackageOptions } from "./options.ts";

type Place = PackageOptions & { uri?: string; label: string; isFolder: boolean };

/** The name that the caller gave, or that of a folder. A file must be read before it has one. */
export async function nameBeforeReading(place: Place): Promise<PackageName | undefined> {
  return checkedOptions(place).name ?? (place.isFolder ? placeholderName(place.label, `${place.uri}`) : undefined);
}

export async function nameOf(
  given: PackageName | undefined,
  { own, unread }: Pick<Assembled, "own" | "unread">,
  { label, uri }: Place,
): Promise<Omit<Description, "tags"> & Pick<Root, "problem">> {
  if (!own) {
    const problem = unread.size > 0 ? `${unread.size} of its paths could not be read` : undefined;
    return { name: given as PackageName, problem };
  }
  const { identity, failure, format = "" } = own.archive ?? {};
  const { sha256 } = own.content;
  const said = identity && descriptionOf(identity, format, sha256);
  // A broken archive must not replace the package that it was meant to be.
  if (given && !failure) return { name: given, displayName: said?.displayName, metadata: said?.metadata };
  if (said) return said;
  // With the content in the name, a new file at the same place does not push out the old one.
  const name = await placeholderName(label, `${uri} ${sha256}`);
  return { name, displayName: label, problem: failure?.message, claim: { sha256, otherwise: name } };
}

/** What the file with this SHA-256 says of itself. */
export function descriptionOf(identity: PackageIdentity, format: string, sha256: string): Omit<Description, "tags"> {
  const { name, displayName, purl, metadata } = identity;
  return {
    name: packageNameOf(name),
    displayName,
    vendorDisplayName: name.vendor,
    familyDisplayName: name.product,
    metadata: { ...metadata, format, ...(purl && { purl }) },
    claim: claimOf(identity, sha256),
  };
}

function claimOf({ name, formerName, distinction }: PackageIdentity, sha256: string): Claim {
  const marked = (parts: NameParts, mark: string): PackageName =>
    packageNameOf({ ...parts, version: `${parts.version ?? ""}+${mark}` });
  const digits = sha256.slice(0, 12);
  return {
    sha256,
    distinct: distinction === undefined ? undefined : marked(name, distinction),
    otherwise: marked(name, digits),
    former: formerName && [packageNameOf(formerName), marked(formerName, digits)],
  };
}

async function placeholderName(label: string, identity: string): Promise<PackageName> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(identity)));
  return packageNameOf({ product: label, version: digest.subarray(0, 6).toHex() });
}

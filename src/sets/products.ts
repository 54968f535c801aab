import type { Description, Draft, Origin } from "../catalog/index.ts";
import { nameKey, packageNameOf, parseMetadata, parsePackageName, parseTag, tagSetOf } from "../domain/index.ts";
import type { ListProduct } from "../hashlists/index.ts";

/** Makes a package inside the set of each product that a list names. */
export class Products {
  readonly #parts = new Map<string, number>();
  readonly #names = new Set<string>();

  /** `kept` are the products that the set has and keeps, as it does under a delta. */
  constructor(
    private readonly draft: Draft,
    kept: readonly Origin[],
  ) {
    for (const { mount, name, displayName, givenTags } of kept) {
      this.#add(mount, { name: parsePackageName(name), displayName, tags: givenTags });
    }
  }

  get count(): number {
    return this.#parts.size;
  }

  /** 0, the set itself, for a product that nothing describes. */
  partOf(product: ListProduct | undefined): number {
    if (!product) return 0;
    return this.#parts.get(product.key) ?? this.describe(product);
  }

  describe({ key, name: parts, displayName, tags, metadata }: ListProduct): number {
    const known = this.#parts.get(key);
    const before = known === undefined ? undefined : this.draft.parts[known]?.description;
    if (known !== undefined && before) {
      this.draft.describe(known, { ...before, tags: tagSetOf(before.tags, tags.map(parseTag)) });
      return known;
    }
    if (!parts) return 0;
    const plain = packageNameOf(parts);
    // Editions for other systems or languages share a name, but not their files.
    const name = this.#names.has(nameKey(plain.full))
      ? packageNameOf({ ...parts, version: `${parts.version ?? ""}+${key}` })
      : plain;
    const display = { displayName, vendorDisplayName: parts.vendor, familyDisplayName: parts.product };
    return this.#add(key, { name, ...display, tags: tags.map(parseTag), metadata: parseMetadata(metadata) });
  }

  #add(key: string, description: Description): number {
    const part = this.draft.newPart({ parent: 0, mount: key, description });
    this.#parts.set(key, part);
    this.#names.add(nameKey(description.name.full));
    return part;
  }
}

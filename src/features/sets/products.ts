import { nameKey, packageNameOf, parseMetadata, parsePackageName, parseTag, tagSetOf } from "../../domain/index.ts";
import type { ListProduct } from "../../formats/hashlists/index.ts";
import type { Catalog, Description, Draft, Origin } from "../../storage/catalog/index.ts";

/** Makes a package inside the set of each product that a list names. */
export class Products {
  readonly #parts = new Map<string, number>();
  readonly #names = new Set<string>();
  /** A delta gives the makers of earlier releases only by their codes. */
  readonly #makers = new Map<unknown, string>();
  #undescribed: number | undefined;

  private constructor(private readonly draft: Draft) {}

  /** `amended` is the set that a delta applies to. It keeps its products. */
  static async of(catalog: Catalog, draft: Draft, amended: Origin | undefined): Promise<Products> {
    const products = new Products(draft);
    if (!amended) return products;
    const kept = await catalog.originsInside(amended.id);
    for (const { mount, name, displayName, givenTags } of kept) {
      products.#add(mount, { name: parsePackageName(name), displayName, tags: givenTags });
    }
    const ids = kept.map(({ id }) => id);
    for (const { MfgCode, MfgName } of await catalog.metadataOf("origin", ids)) {
      if (typeof MfgName === "string") products.#makers.set(MfgCode, MfgName);
    }
    return products;
  }

  get count(): number {
    return this.#parts.size;
  }

  /** 0, the set itself, for a row that names no product. */
  partOf(product: ListProduct | undefined): number {
    if (!product) return 0;
    return this.#parts.get(product.key) ?? this.describe(product);
  }

  describe({ key, name: stated, displayName, tags, metadata }: ListProduct): number {
    const known = this.#parts.get(key);
    const before = known === undefined ? undefined : this.draft.parts[known]?.description;
    if (known !== undefined && before) {
      this.draft.describe(known, { ...before, tags: tagSetOf(before.tags, tags.map(parseTag)) });
      return known;
    }
    if (!stated) {
      // Its rows belong to the set itself. As part 0, a deletion would take the file out of every product.
      this.#undescribed ??= this.draft.newPart({ parent: 0, mount: "", direct: true });
      return this.#undescribed;
    }
    const parts = { ...stated, vendor: stated.vendor ?? this.#makers.get(metadata.MfgCode) };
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

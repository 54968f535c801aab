import { maxTagLength, tagSetOf } from "../../../domain/index.ts";
import type { ListProduct } from "../types.ts";

/** One row of NSRLProd.txt or PKG. A product has a row for each of its systems, languages and types. */
export interface ProductRow {
  code: string;
  name: string;
  version: string;
  systemCode: string;
  makerCode: string;
  language: string;
  type: string;
}

interface Described {
  first: ProductRow;
  languages: Set<string>;
  types: Set<string>;
}

// As tags these would change the verdict, and NSRL does have the type "Unknown".
const reservedTags = new Set(["clean", "infected", "highrisk", "unknown"]);
const longestValue = 4096;

/** NSRL's products, systems and makers. Describe them all before asking for any. */
export class ProductTable {
  private readonly makers = new Map<string, string>();
  private readonly systems = new Map<string, { name: string; version: string }>();
  private readonly described = new Map<string, Described>();
  private readonly products = new Map<string, ListProduct>();

  addMaker(code: string, name: string): void {
    if (!this.makers.has(code)) this.makers.set(code, name);
  }

  addSystem(code: string, name: string, version: string): void {
    if (!this.systems.has(code)) this.systems.set(code, { name, version });
  }

  addProduct(row: ProductRow): void {
    const entry = this.described.get(row.code) ?? { first: row, languages: new Set(), types: new Set() };
    this.described.set(row.code, entry);
    for (const language of listed(row.language)) entry.languages.add(language);
    for (const type of listed(row.type)) entry.types.add(type);
  }

  /** Takes a row of an RDSv3 table. Returns false if the table is not one of the three. */
  addRdsRow(table: string, row: Record<string, unknown>): boolean {
    const text = (column: string): string => String(row[column] ?? "").trim();
    if (table === "mfg") this.addMaker(text("manufacturer_id"), text("name"));
    else if (table === "os") this.addSystem(text("operating_system_id"), text("name"), text("version"));
    else if (table !== "pkg") return false;
    else {
      this.addProduct({
        code: text("package_id"),
        name: text("name"),
        version: text("version"),
        systemCode: text("operating_system_id"),
        makerCode: text("manufacturer_id"),
        language: text("language"),
        type: text("application_type"),
      });
    }
    return true;
  }

  has(code: string): boolean {
    return this.described.has(code);
  }

  /** Always the same object for one code, even if nothing describes it. */
  get(code: string): ListProduct {
    let product = this.products.get(code);
    if (!product) {
      // A code cut out of a list would otherwise keep that whole chunk of text alive.
      const key = Buffer.from(code).toString();
      product = this.build(key);
      this.products.set(key, product);
    }
    return product;
  }

  all(): ListProduct[] {
    return [...this.described.keys()].map((code) => this.get(code));
  }

  private build(key: string): ListProduct {
    const entry = this.described.get(key);
    if (!entry) return { key, tags: [], metadata: { ProductCode: key } };
    const { name, version, systemCode, makerCode } = entry.first;
    const vendor = this.makers.get(makerCode) || undefined;
    const system = this.systems.get(systemCode);
    const fields = {
      ProductCode: key,
      ProductName: name,
      ProductVersion: version,
      OpSystemCode: systemCode,
      OpSystemName: system?.name,
      OpSystemVersion: system?.version,
      MfgCode: makerCode,
      MfgName: vendor,
      Language: [...entry.languages].join(","),
      ApplicationType: [...entry.types].join(","),
    };
    const present = Object.entries(fields).flatMap(([field, value]) =>
      value === undefined ? [] : [[field, value.slice(0, longestValue)]],
    );
    return {
      key,
      name: { vendor, product: name || `product ${key}`, version: version || undefined },
      displayName: `${name} ${version}`.trim() || undefined,
      tags: tagSetOf([...entry.types].map(tagOfType).filter((tag) => tag !== "")),
      metadata: Object.fromEntries(present),
    };
  }
}

function listed(text: string): string[] {
  return text.split(",").flatMap((item) => item.trim() || []);
}

export function slugOf(text: string): string {
  const words =
    text
      .toLowerCase()
      .normalize("NFC")
      .match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu) ?? [];
  return words
    .join("-")
    .slice(0, maxTagLength)
    .replace(/[\p{Cs}-]+$/u, "");
}

function tagOfType(type: string): string {
  const slug = slugOf(type);
  return reservedTags.has(slug) ? `type-${slug}` : slug;
}

/** The name of an RDSv3 set. It leaves out the version, so that a release replaces the last and a delta finds it. */
export function setNameOf(buildSet: unknown): string | undefined {
  const slug = slugOf(String(buildSet ?? ""));
  return slug === "" ? undefined : `nsrl-${slug}`;
}

import { quoted } from "../../../domain/index.ts";
import type { Context, Source } from "../containers/source.ts";
import type { ListProduct, ListRow } from "../types.ts";
import { joinsFolder } from "./columns.ts";
import { readCompanion } from "./companion.ts";
import type { Dialect } from "./dialects.ts";

interface KeptSet {
  product: ListProduct;
  notable: boolean;
}

/** HashKeeper keeps hashes in a `.hsh` file, and what they are in the `.hke` file of the same name. */
export async function hashKeeperDialect(keys: string[], source: Source, context: Context): Promise<Dialect> {
  const sets = new Map<string, KeptSet>();
  const name = `${source.name.replace(/\.[^.]*$/, "").toLowerCase()}.hke`;
  const onRow = (fields: Record<string, string>): void => void sets.set(fields.hashsetid ?? "", setOf(fields));
  const problems = await readCompanion({ name, needs: ["hashsetid", "notableflag"], onRow }, source, context);
  if (!problems) context.notes.push("no .hke file is beside the HashKeeper list, so it may be a set of bad files");

  const setColumn = keys.indexOf("hashsetid");
  const joinFolder = joinsFolder(keys.indexOf("directory"));
  function complete(row: ListRow, cells: string[]): string | undefined {
    joinFolder(row, cells);
    if (!problems) return undefined;
    const id = cells[setColumn]?.trim() ?? "";
    const set = sets.get(id);
    if (!set) return `the .hke file does not describe the set ${quoted(id)}, so it may be a set of bad files`;
    row.product = set.product;
    if (set.notable) row.bad = true;
    return undefined;
  }
  const [onlySet] = sets.size === 1 ? sets.values() : [];
  return {
    format: "hashkeeper",
    name: onlySet?.product.displayName,
    columns: { hashes: [{ index: keys.indexOf("hash"), algorithm: "md5" }], complete },
    problems: problems ?? [],
  };
}

function setOf(fields: Record<string, string>): KeptSet {
  const { hashsetid: key = "", name, vendor, version, notableflag = "" } = fields;
  const title = fields.package || name;
  const product: ListProduct = { key, tags: [], metadata: {} };
  if (title) product.name = { vendor: vendor || undefined, product: title, version: version || undefined };
  if (name) product.displayName = name;
  // Access, which HashKeeper is built on, writes true as -1.
  return { product, notable: !/^(?:0|false|no|)$/i.test(notableflag) };
}

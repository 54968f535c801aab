import { quoted } from "../../../domain/index.ts";
import type { Context, Source } from "../containers/source.ts";
import { type Companion, readCompanion } from "../table/companion.ts";
import type { Dialect } from "../table/dialects.ts";
import type { ListProblem, ListRow } from "../types.ts";
import { ProductTable } from "./products.ts";

/** NSRLFile.txt of RDS 1.5 and 2.x, with the product files beside it. */
export async function nsrlDialect(keys: string[], source: Source, context: Context): Promise<Dialect> {
  const products = new ProductTable();
  let problems: ListProblem[] = [];
  for (const companion of companionsFilling(products)) {
    const found = await readCompanion(companion, source, context);
    problems = problems.concat(found ?? []);
    if (!found && companion.name === "nsrlprod.txt") {
      context.notes.push("no NSRLProd.txt is beside the NSRL list, so its products have no names or types");
    }
  }

  const productColumn = keys.indexOf("productcode");
  const specialColumn = keys.indexOf("specialcode");
  function complete(row: ListRow, cells: string[]): string | undefined {
    const code = cells[productColumn]?.trim();
    // Tools that write this format without having products, knowngood among them, put 0.
    if (code && (code !== "0" || products.has(code))) row.product = products.get(code);
    const special = cells[specialColumn]?.trim();
    if (!special) return undefined;
    if (special.toUpperCase() === "M") row.bad = true;
    return /^[A-Z]$/i.test(special) ? undefined : `${quoted(special)} is not a special code; expected M, S or nothing`;
  }
  return { format: keys.includes("md4") ? "nsrl-1.5" : "nsrl-2", columns: { exact: true, complete }, problems };
}

function companionsFilling(products: ProductTable): Companion[] {
  return [
    {
      name: "nsrlmfg.txt",
      needs: ["mfgcode", "mfgname"],
      onRow: ({ mfgcode = "", mfgname = "" }) => products.addMaker(mfgcode, mfgname),
    },
    {
      name: "nsrlos.txt",
      needs: ["opsystemcode", "opsystemname"],
      onRow: ({ opsystemcode = "", opsystemname = "", opsystemversion = "" }) =>
        products.addSystem(opsystemcode, opsystemname, opsystemversion),
    },
    {
      name: "nsrlprod.txt",
      needs: ["productcode", "productname"],
      onRow: (fields) =>
        products.addProduct({
          code: fields.productcode ?? "",
          name: fields.productname ?? "",
          version: fields.productversion ?? "",
          systemCode: fields.opsystemcode ?? "",
          makerCode: fields.mfgcode ?? "",
          language: fields.language ?? "",
          type: fields.applicationtype ?? "",
        }),
    },
  ];
}

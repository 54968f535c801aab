import { algorithms } from "../../../domain/index.ts";
import type { Opened } from "../containers/opened.ts";
import { type Bytes, type Context, fileHolding, fileSource } from "../containers/source.ts";
import { problemAt } from "../problems.ts";
import { decodeText } from "../text/decode.ts";
import { badList, isProblem, type ListItem, type Reading } from "../types.ts";
import { fileColumns, readFileRow } from "./file-row.ts";
import { ProductTable, setNameOf } from "./products.ts";
import { type Change, changeOf, UnreadSql, type Values } from "./sql-changes.ts";
import { type Statement, statementsOf } from "./sql-tokens.ts";

const withoutEffect = new Set(["begin", "commit", "end", "pragma", "analyze", "vacuum"]);
const describingTables = new Set(["pkg", "os", "mfg"]);
const knownColumns = new Set<string>([...fileColumns, "crc32"]);

/** Reads an RDSv3 delta twice, because it may describe its products after their files. Nothing in it is executed. */
export async function readDelta(
  { source, head }: Opened,
  texts: AsyncIterable<string>,
  context: Context,
): Promise<Reading> {
  const copy = source.repeatable ? undefined : fileSource(await fileHolding(source, encoded(texts), context));
  const reread = (): AsyncIterable<Statement[]> =>
    statementsOf(copy ? decodeText(new Uint8Array(), copy.open()) : decodeText(head, source.open()));
  const { products, name } = await survey(copy ? reread() : statementsOf(texts));

  async function* batches(): AsyncGenerator<ListItem[]> {
    for await (const statements of reread()) yield statements.flatMap((statement) => itemsOf(statement, products));
  }
  return { format: "rds3-delta", name, delta: true, products: products.all(), batches: batches() };
}

async function* encoded(texts: AsyncIterable<string>): Bytes {
  for await (const text of texts) yield Buffer.from(text);
}

/** Gathers the products, and refuses a delta that is incomplete before any of its rows is seen. */
async function survey(batches: AsyncIterable<Statement[]>): Promise<{ products: ProductTable; name?: string }> {
  const products = new ProductTable();
  let name: string | undefined;
  let inTransaction = false;
  let changesAnything = false;
  for await (const statements of batches) {
    for (const { tokens, line } of statements) {
      const [verb = ""] = tokens;
      if (verb === "rollback") throw badList(`the SQL takes its changes back on line ${line}`);
      if (verb === "begin" || verb === "commit" || verb === "end") inTransaction = verb === "begin";
      const change = tokens[2] === "file" ? "is read in the second pass" : changeOrReason(tokens);
      changesAnything ||= verb !== "create" && verb !== "pragma";
      if (typeof change === "string" || change.verb !== "insert") continue;
      if (change.table === "metadata") {
        const fix = "use the minimal set's delta, or apply this one with sqlite3 and import the database";
        throw badList(`this is a delta of the full RDSv3 schema, which cannot be read without its database; ${fix}`);
      }
      for (const row of change.rows) {
        if (!products.addRdsRow(change.table, row) && change.table === "version") name = setNameOf(row.build_set);
      }
    }
  }
  if (inTransaction) throw badList("the SQL is cut short: its transaction has no COMMIT; fetch the file again");
  if (!changesAnything) throw badList("the SQL is only a schema; name the delta or the database instead");
  return { products, name };
}

function changeOrReason(tokens: string[]): Change | string {
  try {
    return changeOf(tokens);
  } catch (error) {
    if (error instanceof UnreadSql) return error.message;
    throw error;
  }
}

function itemsOf({ tokens, line }: Statement, products: ProductTable): ListItem[] {
  const [verb = "", object = ""] = tokens;
  if (withoutEffect.has(verb) || (verb === "create" && object !== "trigger")) return [];
  const refuse = (reason: string): ListItem[] => [
    problemAt(line, shown(tokens), `the statement cannot be applied: ${reason}; import a complete database instead`),
  ];
  const change = changeOrReason(tokens);
  if (typeof change === "string") return refuse(change);
  if (change.table === "version") return [];
  if (describingTables.has(change.table)) {
    return change.verb === "insert" ? [] : refuse("it changes a product, system or maker of an earlier release");
  }
  if (change.table !== "file") return refuse("its table is not part of the minimal RDSv3 schema");
  if (change.verb === "insert") return change.rows.map((row) => readFileRow(row, line, products));

  const { where } = change;
  if (!algorithms.some((algorithm) => where[algorithm])) return refuse("it does not name its files by hash");
  if (Object.entries(where).some(([column, value]) => value === null || !knownColumns.has(column))) {
    return refuse("its condition is not about the values of FILE");
  }
  const before = readFileRow(where, line, products);
  if (isProblem(before)) return [before];
  before.deleted = true;
  if (change.verb === "delete") return [before];
  const updated: Values = { ...where, ...change.set };
  // The row is replaced, so whatever the statement leaves unsaid would be lost.
  if (!algorithms.every((algorithm) => updated[algorithm]) || !updated.package_id) {
    return refuse("it does not give all three hashes and the package of the row that it changes");
  }
  const after = readFileRow(updated, line, products);
  return isProblem(after) ? [after] : [before, after];
}

function shown(tokens: string[]): string {
  return tokens
    .slice(0, 60)
    .map((token) => (/^['"]/.test(token) ? token + token[0] : token))
    .join(" ");
}

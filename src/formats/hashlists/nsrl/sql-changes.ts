export type Values = Record<string, string | null>;

export type Change =
  | { verb: "insert"; table: string; rows: Values[] }
  | { verb: "delete"; table: string; where: Values }
  | { verb: "update"; table: string; set: Values; where: Values };

/** Says why a statement is beyond the few shapes that are understood. */
export class UnreadSql extends Error {}

/** NIST's column order, for an INSERT that names none. Older releases have no crc32. */
const columnOrders: Record<string, string[][]> = {
  file: [
    ["sha256", "sha1", "md5", "crc32", "file_name", "file_size", "package_id"],
    ["sha256", "sha1", "md5", "file_name", "file_size", "package_id"],
  ],
  pkg: [["package_id", "name", "version", "operating_system_id", "manufacturer_id", "language", "application_type"]],
  os: [["operating_system_id", "name", "version", "manufacturer_id"]],
  mfg: [["manufacturer_id", "name"]],
  version: [["version", "build_set", "build_date", "release_date", "description"]],
};

class Cursor {
  private at = 0;

  constructor(private readonly tokens: string[]) {}

  take(token: string): boolean {
    const found = this.tokens[this.at] === token;
    if (found) this.at++;
    return found;
  }

  expect(token: string): void {
    if (!this.take(token)) throw new UnreadSql(`expected ${token.toUpperCase()}`);
  }

  expectEnd(): void {
    if (this.at < this.tokens.length) throw new UnreadSql("only plain values and = joined by AND are understood");
  }

  name(): string {
    const token = this.tokens[this.at++] ?? "";
    const name = token[0] === '"' || token[0] === "'" ? token.slice(1).toLowerCase() : token;
    return name.startsWith("main.") ? name.slice("main.".length) : name;
  }

  list<Item>(item: () => Item, separator = ","): Item[] {
    const items = [item()];
    while (this.take(separator)) items.push(item());
    return items;
  }

  bracketed<Item>(item: () => Item): Item[] {
    const items = this.list(item);
    this.expect(")");
    return items;
  }

  /** A constant, also as sqldiff and the sqlite3 shell spell texts that hold control characters. */
  value(depth = 0): string | null {
    let value = this.term(depth);
    while (this.take("|")) {
      this.expect("|");
      value = `${value ?? ""}${this.term(depth) ?? ""}`;
    }
    return value;
  }

  private term(depth: number): string | null {
    const token = this.tokens[this.at++] ?? "";
    if (token[0] === "'" || token[0] === '"') return token.slice(1);
    if (/^\d+(?:\.\d+)?$/.test(token)) return token;
    if (token === "null") return null;
    if (depth < 4) {
      if (token === "-") return `-${this.term(depth + 1)}`;
      if (token === "x") return Buffer.from(this.term(depth + 1) ?? "", "hex").toString();
      if (this.take("("))
        return call(
          token,
          this.bracketed(() => this.value(depth + 1) ?? ""),
        );
    }
    throw new UnreadSql("expected a plain value");
  }

  pairs(separator: string): Values {
    const pairs = this.list((): [string, string | null] => {
      const column = this.name();
      if (!this.take("is")) this.expect("=");
      return [column, this.value()];
    }, separator);
    const values = Object.fromEntries(pairs);
    if (Object.keys(values).length < pairs.length) throw new UnreadSql("a column is named twice");
    return values;
  }
}

function call(name: string, [text = "", from = "", to = ""]: string[]): string {
  if (name === "char") return String.fromCharCode(Number(text));
  if (name === "replace" && to.length <= from.length) return text.replaceAll(from, () => to);
  if (name !== "unistr") throw new UnreadSql("functions are not run");
  return text.replace(/\\(?:u([0-9a-f]{4})|\\)/gi, (_, code?: string) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : "\\",
  );
}

/** Reads what a statement would change, without running it. Throws UnreadSql. */
export function changeOf(tokens: string[]): Change {
  const cursor = new Cursor(tokens);
  const verb = cursor.name();
  if (cursor.take("or")) cursor.name();
  let change: Change;
  if (verb === "insert" || verb === "replace") {
    cursor.expect("into");
    change = readInsert(cursor);
  } else if (verb === "delete") {
    cursor.expect("from");
    change = { verb, table: cursor.name(), where: readWhere(cursor) };
  } else if (verb === "update") {
    const table = cursor.name();
    cursor.expect("set");
    change = { verb, table, set: cursor.pairs(","), where: readWhere(cursor) };
  } else {
    throw new UnreadSql("only INSERT, DELETE and UPDATE are read");
  }
  cursor.expectEnd();
  return change;
}

function readWhere(cursor: Cursor): Values {
  cursor.expect("where");
  return cursor.pairs("and");
}

function readInsert(cursor: Cursor): Change {
  const table = cursor.name();
  const named = cursor.take("(") ? [cursor.bracketed(() => cursor.name())] : undefined;
  const orders = named ?? (Object.hasOwn(columnOrders, table) ? columnOrders[table] : undefined);
  cursor.expect("values");
  const rows = cursor.list(() => {
    cursor.expect("(");
    const values = cursor.bracketed(() => cursor.value());
    const columns = orders ? orders.find((order) => order.length === values.length) : [];
    if (!columns) throw new UnreadSql("the values do not match the columns");
    const row: Values = {};
    for (let index = 0; index < columns.length; index++) row[columns[index] as string] = values[index] ?? null;
    return row;
  });
  return { verb: "insert", table, rows };
}

import {
  bothOf,
  expressionMatches,
  KnownGoodError,
  messageOf,
  parseExpression,
  quoted,
  type TagExpression,
  verdictOf,
} from "../../domain/index.ts";

export interface Category {
  name: string;
  displayName: string;
  match: string;
  views: string[];
}

export interface CategoryView {
  name: string;
  displayName: string;
  categories: string[];
}

type Names = Record<string, string>;

/** Named tag expressions, grouped in views. */
export class Categories {
  readonly #categories = new Map<string, { match: string; expression: TagExpression; names: Names }>();
  readonly #views = new Map<string, { categories: string[]; names: Names }>();
  readonly #highRisk: TagExpression;

  /** `table` is a parsed file like config/categories.toml, and `file` names it in messages. */
  constructor(table: Record<string, unknown>, file: string) {
    const wrong = (key: string, expects: string): KnownGoodError =>
      new KnownGoodError("BAD_CONFIG", `${key} in ${quoted(file)} expects ${expects}`);
    const tableAt = (key: string, value: unknown, allowed?: string[]): Record<string, unknown> => {
      if (typeof value !== "object" || value === null || Array.isArray(value)) throw wrong(key, "a table");
      const stray = allowed && Object.keys(value).find((name) => !allowed.includes(name));
      if (stray) throw wrong(key, `only ${allowed.join(", ")}, not ${quoted(stray)}`);
      return value as Record<string, unknown>;
    };
    const namesAt = (key: string, value: unknown = {}): Names => {
      const entries = Object.entries(tableAt(key, value));
      if (entries.some(([, name]) => typeof name !== "string")) throw wrong(key, "a text for each locale");
      return Object.fromEntries(entries.map(([locale, name]) => [localeKey(locale), name as string]));
    };
    const {
      categories = {},
      views = {},
      high_risk: highRisk,
    } = tableAt("the top level", table, ["categories", "views", "high_risk"]);
    for (const [name, value] of Object.entries(tableAt("categories", categories))) {
      const key = `categories.${name}`;
      const { match, names } = tableAt(key, value, ["match", "names"]);
      if (this.#categories.has(name.toLowerCase()))
        throw wrong(key, "a name that differs from the others by more than case");
      if (typeof match !== "string" || match.trim() === "") throw wrong(`${key}.match`, "a tag expression");
      try {
        this.#categories.set(name.toLowerCase(), {
          match,
          expression: parseExpression(match),
          names: namesAt(`${key}.names`, names),
        });
      } catch (error) {
        throw error instanceof KnownGoodError && error.code === "BAD_CONFIG"
          ? error
          : wrong(`${key}.match`, `a tag expression: ${messageOf(error)}`);
      }
    }
    const exists = (name: unknown): name is string =>
      typeof name === "string" && this.#categories.has(name.toLowerCase());
    for (const [name, value] of Object.entries(tableAt("views", views))) {
      const { categories: members, names } = tableAt(`views.${name}`, value, ["categories", "names"]);
      if (!Array.isArray(members) || !members.every(exists))
        throw wrong(`views.${name}.categories`, "a list of its categories");
      this.#views.set(name, {
        categories: members.map((member) => member.toLowerCase()),
        names: namesAt(`views.${name}.names`, names),
      });
    }
    if (highRisk !== undefined && !exists(highRisk)) throw wrong("high_risk", "the name of one of its categories");
    this.#highRisk = highRisk === undefined ? [] : this.expressionOf(highRisk);
  }

  list({ locale, view }: { locale?: string; view?: string } = {}): Category[] {
    const names = view === undefined ? [...this.#categories.keys()] : this.#views.get(view)?.categories;
    if (!names) throw new KnownGoodError("NOT_FOUND", `there is no view ${quoted(String(view))}`);
    return names.map((name) => ({
      name,
      displayName: nameIn(this.#categories.get(name)?.names, locale) ?? name,
      match: this.#categories.get(name)?.match as string,
      views: [...this.#views].flatMap(([viewName, { categories }]) => (categories.includes(name) ? [viewName] : [])),
    }));
  }

  views({ locale }: { locale?: string } = {}): CategoryView[] {
    return [...this.#views].map(([name, { categories, names }]) => ({
      name,
      displayName: nameIn(names, locale) ?? name,
      categories,
    }));
  }

  expressionOf(name: string): TagExpression {
    const category = this.#categories.get(name.toLowerCase());
    if (category) return category.expression;
    const known = [...this.#categories.keys()].join(", ");
    throw new KnownGoodError("NOT_FOUND", `there is no category ${quoted(name)}; the categories are ${known}`);
  }

  /** A caller's expression, within a category if one is named. */
  narrow(match = "", category?: string): TagExpression {
    return category === undefined
      ? parseExpression(match)
      : bothOf(parseExpression(match), this.expressionOf(category));
  }

  of(tags: readonly string[]): string[] {
    return [...this.#categories].flatMap(([name, { expression }]) =>
      expressionMatches(expression, tags) ? [name] : [],
    );
  }

  /** The tag `highrisk` counts whatever the category says. */
  isPureWhite(tags: readonly string[]): boolean {
    return verdictOf(tags) === "good" && !tags.includes("highrisk") && !expressionMatches(this.#highRisk, tags);
  }
}

const localeKey = (locale: string): string => locale.trim().toLowerCase().replaceAll("_", "-");

/** `wanted` is a locale, or several as in Accept-Language. `de-AT` falls back to `de`, and anything to `en`. */
function nameIn(names: Names = {}, wanted = ""): string | undefined {
  const locales = wanted.split(",").map((entry) => localeKey(entry.split(/[;.]/)[0] ?? ""));
  const found = [...locales.flatMap((locale) => [locale, locale.split("-")[0] ?? ""]), "en"].find((key) =>
    Object.hasOwn(names, key),
  );
  return found && names[found];
}

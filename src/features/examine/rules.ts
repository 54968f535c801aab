import builtIn from "../../../config/examine.toml";
import { readToml } from "../../config/index.ts";
import { KnownGoodError, messageOf, nameOf, quoted, refuseUnknownOptions } from "../../domain/index.ts";
import { severities } from "./model.ts";
import type { Finding, Severity } from "./types.ts";

// config/examine.toml says what each field means.

export interface Place {
  name: string;
  why: string;
  severity: Severity;
  paths: RegExp;
  programsOnly: boolean;
}

export interface Generated {
  name: string;
  paths: RegExp;
  despite: string[];
  holds: "data" | "text" | "bytecode" | "scripts" | "links" | "devices";
  links?: "packaged" | "scripted";
  targets?: RegExp;
  lines?: RegExp[];
  needs: RegExp[];
  never: RegExp[];
  pieces?: string;
  secret: boolean;
}

export type Accepted = Pick<Finding, "path"> &
  Partial<Pick<Finding, "sha256" | "finding" | "mode" | "capabilities" | "linkTarget" | "package">>;

const holdings = ["data", "text", "bytecode", "scripts", "links", "devices"] as const;

/** The rules of each file, with those of the first before those of the next. The first that matches counts. */
export class Rules {
  readonly #places: Place[] = [];
  readonly #generated: Generated[] = [];
  readonly #optional: { name: string; paths: RegExp }[] = [];
  readonly #accepted = new Map<string, Accepted[]>();
  readonly #codeEndings = new Set<string>();

  static async load(paths: readonly string[]): Promise<Rules> {
    const rules = new Rules();
    for (const path of paths) rules.#add(await readToml(path), path);
    rules.#add(builtIn, "config/examine.toml");
    return rules;
  }

  placeAt(path: string, isProgram: boolean): Place | undefined {
    return this.#places.find(({ paths, programsOnly }) => (isProgram || !programsOnly) && paths.test(path));
  }

  /** A group does not reach into a place where persistence lives, unless it names that place. */
  generatedAt(path: string, isLink: boolean): Generated | undefined {
    const group = this.#generated.find(({ paths, holds }) => (isLink || holds !== "links") && paths.test(path));
    const place = group && this.placeAt(path, false);
    return !place || place.severity === "low" || group?.despite.includes(place.name) ? group : undefined;
  }

  optionalAt(path: string): string | undefined {
    return this.#optional.find(({ paths }) => paths.test(path))?.name;
  }

  isCode(path: string): boolean {
    const name = nameOf(path);
    return name.lastIndexOf(".") > 0 && this.#codeEndings.has(name.slice(name.lastIndexOf(".") + 1).toLowerCase());
  }

  acceptedAt(path: string): readonly Accepted[] {
    return this.#accepted.get(path) ?? [];
  }

  #add(table: object, source: string): void {
    const file = new Fields(table, quoted(source), ["code", "place", "generated", "optional", "accept"]);
    for (const ending of file.texts("code")) this.#codeEndings.add(ending.toLowerCase());
    for (const rule of file.tables("place", ["name", "why", "severity", "paths", "ignore_case", "programs_only"])) {
      this.#places.push({
        name: rule.text("name"),
        why: rule.text("why"),
        severity: rule.oneOf("severity", severities) ?? "high",
        paths: rule.globs("paths"),
        programsOnly: rule.flag("programs_only"),
      });
    }
    // biome-ignore format: a list of names
    for (const rule of file.tables("generated", ["name", "paths", "ignore_case", "despite", "holds", "links", "targets", "lines", "needs", "never", "pieces", "secret"])) {
      this.#generated.push({
        name: rule.text("name"),
        paths: rule.globs("paths"),
        despite: rule.texts("despite"),
        holds: rule.oneOf("holds", holdings) ?? "data",
        links: rule.oneOf("links", ["packaged", "scripted"]),
        targets: rule.has("targets") ? rule.globs("targets") : undefined,
        lines: rule.has("lines") ? rule.patterns("lines") : undefined,
        needs: rule.patterns("needs"),
        never: rule.patterns("never"),
        pieces: rule.has("pieces") ? rule.text("pieces") : undefined,
        secret: rule.flag("secret"),
      });
    }
    for (const rule of file.tables("optional", ["name", "paths"]))
      this.#optional.push({ name: rule.text("name"), paths: rule.globs("paths") });
    // biome-ignore format: a list of names
    for (const rule of file.tables("accept", ["path", "sha256", "finding", "mode", "capabilities", "link_target", "package", "note"])) {
      const accepted = acceptedOf(rule);
      this.#accepted.set(accepted.path, [...this.acceptedAt(accepted.path), accepted]);
    }
  }
}

function acceptedOf(rule: Fields): Accepted {
  const given = (name: string): string | undefined => (rule.has(name) ? rule.text(name) : undefined);
  const accepted = {
    path: rule.text("path"),
    sha256: given("sha256")?.trim().toLowerCase(),
    finding: given("finding") as Accepted["finding"],
    mode: given("mode")?.padStart(4, "0"),
    capabilities: given("capabilities"),
    linkTarget: given("link_target"),
    package: given("package"),
  };
  if (!accepted.path.startsWith("/")) rule.refuse("path must start with /");
  if (accepted.sha256 !== undefined && !/^[0-9a-f]{64}$/.test(accepted.sha256))
    rule.refuse("sha256 must be 64 hex digits");
  if (!(accepted.sha256 ?? accepted.linkTarget ?? accepted.finding))
    rule.refuse("it needs sha256 or link_target, or a finding for what has neither");
  return accepted;
}

/** One table of a rule file. Each mistake names the file and the rule. */
class Fields {
  readonly #values: Record<string, unknown>;

  constructor(
    table: unknown,
    private readonly where: string,
    known: string[],
  ) {
    try {
      refuseUnknownOptions(table, known, where);
    } catch (error) {
      throw new KnownGoodError("BAD_CONFIG", messageOf(error));
    }
    this.#values = table as Record<string, unknown>;
  }

  refuse(reason: string): never {
    throw new KnownGoodError("BAD_CONFIG", `${this.where}: ${reason}`);
  }

  has(name: string): boolean {
    return this.#values[name] !== undefined;
  }

  text(name: string): string {
    const value = this.#values[name];
    return typeof value === "string" && value !== "" ? value : this.refuse(`${name} must be a text in quotes`);
  }

  flag(name: string): boolean {
    const { [name]: value = false } = this.#values;
    return typeof value === "boolean" ? value : this.refuse(`${name} must be true or false`);
  }

  oneOf<const Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    if (!this.has(name)) return undefined;
    return choices.find((one) => one === this.#values[name]) ?? this.refuse(`${name} must be ${choices.join(", ")}`);
  }

  texts(name: string): string[] {
    const values = [this.#values[name] ?? []].flat();
    return values.every((value) => typeof value === "string") ? values : this.refuse(`${name} must be a list of texts`);
  }

  tables(name: string, known: string[]): Fields[] {
    return [this.#values[name] ?? []]
      .flat()
      .map((one, at) => new Fields(one, `${name} ${at + 1} in ${this.where}`, known));
  }

  patterns(name: string): RegExp[] {
    return this.texts(name).map((source) => this.#compiled(name, `^(?:${source})$`, ""));
  }

  globs(name: string): RegExp {
    const globs = this.texts(name);
    if (globs.length === 0 || globs.some((glob) => !/^[/*{]/.test(glob))) this.refuse(`${name} must be absolute paths`);
    // Those that may start anywhere are searched for, which is far quicker than trying `.*` at the start of each.
    const sources = globs.map((glob) =>
      glob.startsWith("**/") ? `${sourceOf(glob.slice(2))}$` : `^${sourceOf(glob)}$`,
    );
    return this.#compiled(name, sources.join("|"), this.flag("ignore_case") ? "si" : "s");
  }

  #compiled(name: string, source: string, flags: string): RegExp {
    try {
      return new RegExp(source, flags);
    } catch (error) {
      return this.refuse(`${name}: ${messageOf(error)}`);
    }
  }
}

// biome-ignore format: a table
const wildcards: Record<string, string> = { "/**/": "/(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]", "{": "(?:", ",": "|", "}": ")" };

/** A rule's globs become one expression, since each of a million paths is held against all of them. */
function sourceOf(glob: string): string {
  return glob.replace(/\/\*\*\/|\*\*|\[[\w-]+\]|[^\w/-]/g, (sign) =>
    sign.length > 2 && sign.startsWith("[") ? sign : (wildcards[sign] ?? RegExp.escape(sign)),
  );
}

import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { decodeText, KnownGoodError, messageOf, printable, quoted, systemError } from "../domain/index.ts";
import { type Setting, type SettingKey, settings, userFolder } from "./settings.ts";

type ValueOf<Key> = Key extends SettingKey ? ReturnType<(typeof settings)[Key]["fallback"]> : never;
type Sections<Key> = Key extends `${infer Section}.${string}` ? Section : never;
type Section = Sections<SettingKey>;
type InSection<Name extends string> = {
  [Key in SettingKey as Key extends `${Name}.${infer Rest}` ? Rest : never]: ValueOf<Key>;
};
type TopLevel = { [Key in Exclude<SettingKey, `${string}.${string}`>]: ValueOf<Key> };

export type Config = TopLevel & { [Name in Section]: InSection<Name> };

export type ConfigInput = Partial<TopLevel> & { [Name in Section]?: Partial<InSection<Name>> } & {
  /** A TOML file. */
  config?: string;
};

interface Source {
  values: Map<string, unknown>;
  base: string;
  /** How the user would name the setting there. */
  label(key: string): string;
}

const keys = Object.keys(settings) as SettingKey[];
const snakeCase = (key: string): string => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
const variableOf = (key: string): string => `KNOWNGOOD_${snakeCase(key).replace(".", "_").toUpperCase()}`;

/** What is given directly wins, then the environment, then the config file, then the default. */
export async function loadConfig(
  { config: file, ...direct }: ConfigInput,
  { asFlags = false, env = process.env }: { asFlags?: boolean; env?: Record<string, string | undefined> } = {},
): Promise<Config> {
  const base = process.cwd();
  const given: Source = {
    values: flattened(direct),
    base,
    label: (key) => (asFlags ? `--${snakeCase(key).replace(/[._]/g, "-")}` : `the option ${key}`),
  };
  refuseUnknown([...given.values.keys()], keys, given.label);
  const fromEnvironment = new Map(keys.flatMap((key) => (env[variableOf(key)] ? [[key, env[variableOf(key)]]] : [])));
  const usual = join(userFolder("config"), "knowngood", "config.toml");
  const path = file ?? (env.KNOWNGOOD_CONFIG || (existsSync(usual) ? usual : undefined));
  const sources = [given, { values: fromEnvironment, base, label: variableOf }];
  if (path !== undefined) sources.push(await readFile(resolve(path)));

  const config: Record<string, unknown> = {};
  for (const key of keys) {
    const setting: Setting<unknown> = settings[key];
    // Every source is checked, so that a mistake does not lie in wait behind an override.
    const values = sources.filter((source) => source.values.has(key)).map((source) => parse(key, setting, source));
    const [section, name] = key.split(".") as [string, string?];
    const value = values[0] ?? setting.fallback();
    config[section] = name ? { ...(config[section] as object), [name]: value } : value;
  }
  if (!config.tlsCert !== !config.tlsKey) throw new KnownGoodError("BAD_CONFIG", "tls_cert and tls_key go together");
  return config as Config;
}

function parse(key: string, { kind, secret }: Setting<unknown>, source: Source): unknown {
  const raw = source.values.get(key);
  const value = kind.parse(raw, source.base);
  if (value !== undefined) return value;
  const shown =
    typeof raw === "string" ? quoted(raw.replace(/(?<=:\/\/).*@|\?.*/gs, "…")) : printable(JSON.stringify(raw));
  throw new KnownGoodError(
    "BAD_CONFIG",
    `${source.label(key)} expects ${kind.expects}${secret ? "" : `, not ${shown}`}`,
  );
}

export async function readToml(path: string): Promise<Record<string, unknown>> {
  const { parse: parseToml } = await import("smol-toml");
  let text: string;
  try {
    text = decodeText(readFileSync(path));
  } catch (error) {
    throw systemError(error, "BAD_CONFIG", `cannot read the config file ${quoted(path)}`);
  }
  const garbled = text.split("\n").findIndex((line) => /^[^#]*\ufffd/.test(line));
  if (garbled >= 0)
    throw new KnownGoodError(
      "BAD_CONFIG",
      `line ${garbled + 1} of ${quoted(path)} is not UTF-8; save the file as UTF-8`,
    );
  try {
    return parseToml(text.replace(/\r\n?/g, "\n"));
  } catch (error) {
    // The rest of the message quotes the file, which may hold a key.
    const where = `line ${(error as { line?: number }).line} of ${quoted(path)}`;
    throw new KnownGoodError("BAD_CONFIG", `${where}: ${messageOf(error).split("\n")[0]}`);
  }
}

async function readFile(path: string): Promise<Source> {
  const written = flattened(await readToml(path));
  const label = (key: string): string => `${printable(snakeCase(key))} in ${quoted(path)}`;
  refuseUnknown([...written.keys()], keys.map(snakeCase), (key) => `${printable(key)} in ${quoted(path)}`);
  const values = new Map(
    keys.flatMap((key) => (written.has(snakeCase(key)) ? [[key, written.get(snakeCase(key))]] : [])),
  );
  return { values, base: dirname(path), label };
}

function flattened(table: object): Map<string, unknown> {
  const entries = Object.entries(table).flatMap(([key, value]): [string, unknown][] =>
    value && typeof value === "object" && !Array.isArray(value) && !(key in settings)
      ? Object.entries(value).map(([name, inner]) => [`${key}.${name}`, inner])
      : [[key, value]],
  );
  return new Map(entries.filter(([, value]) => value !== undefined));
}

function refuseUnknown(found: string[], known: string[], label: (key: string) => string): void {
  const unknown = found.find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const letters = (key: string): string => [...new Set(key.toLowerCase().replace(/[^a-z]/g, ""))].sort().join("");
  const near = known.find((key) => letters(key) === letters(unknown) || key === unknown.split(".").at(-1));
  const hint = near ? `did you mean ${near}?` : `the settings are ${known.join(", ")}`;
  throw new KnownGoodError("BAD_CONFIG", `${label(unknown)} is not a setting; ${hint}`);
}

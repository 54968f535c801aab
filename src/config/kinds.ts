import { homedir } from "node:os";
import { join, resolve } from "node:path";

/** A type of setting. `parse` gives undefined for a value that is not of it. */
export interface Kind<Value> {
  expects: string;
  /** Flags and the environment give text. `base` is the folder that relative paths start from. */
  parse(raw: unknown, base: string): Value | undefined;
}

export function text(expects: string, accepts: (value: string) => boolean = () => true): Kind<string> {
  return { expects, parse: (raw) => (typeof raw === "string" && raw !== "" && accepts(raw) ? raw : undefined) };
}

export const path: Kind<string> = {
  expects: "a path",
  parse(raw, base) {
    if (typeof raw !== "string" || raw === "" || raw.includes("\0")) return undefined;
    return /^~(\/|$)/.test(raw) ? join(homedir(), raw.slice(1)) : resolve(base, raw);
  },
};

/** A path, a `file:` URL, or any other URL. Local places come out as absolute paths. */
export function pathOrUrl(expects: string): Kind<string> {
  return {
    expects,
    parse(raw, base) {
      if (typeof raw !== "string") return undefined;
      if (raw.startsWith("file:"))
        return path.parse(unescaped(raw.replace(/^file:(\/\/(localhost)?(?=\/))?/, "")), base);
      return /^[a-z][a-z0-9+]+:\/\//i.test(raw) ? raw : path.parse(raw, base);
    },
  };
}

function unescaped(urlPath: string): string {
  try {
    return decodeURIComponent(urlPath);
  } catch {
    return urlPath;
  }
}

export const httpUrl = text(
  "an http:// or https:// URL",
  (value) => /^https?:\/\//i.test(value) && URL.canParse(value),
);

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): Kind<number> {
  return {
    expects:
      max === Number.MAX_SAFE_INTEGER ? `a whole number of ${min} or more` : `a whole number from ${min} to ${max}`,
    parse(raw) {
      const value = typeof raw === "string" && /^\s*\d+\s*$/.test(raw) ? Number(raw) : raw;
      return typeof value === "number" && Number.isInteger(value) && value >= min && value <= max ? value : undefined;
    },
  };
}

export const flag: Kind<boolean> = {
  expects: "true or false",
  parse(raw) {
    const word = String(raw).trim().toLowerCase();
    return ["true", "1"].includes(word) ? true : ["false", "0"].includes(word) ? false : undefined;
  },
};

export function oneOf<const Choice extends string>(choices: readonly Choice[]): Kind<Choice> {
  return {
    expects: `one of ${choices.join(", ")}`,
    parse: (raw) => choices.find((choice) => typeof raw === "string" && choice === raw.trim().toLowerCase()),
  };
}

/** A TOML array, or text with commas between the items. */
export function listOf<Item>(item: Kind<Item>): Kind<Item[]> {
  return {
    expects: `a list, each item ${item.expects}`,
    parse(raw, base) {
      const items = typeof raw === "string" ? raw.split(",").flatMap((part) => part.trim() || []) : raw;
      const parsed = Array.isArray(items) ? items.map((one) => item.parse(one, base)) : undefined;
      return parsed?.includes(undefined) ? undefined : (parsed as Item[] | undefined);
    },
  };
}

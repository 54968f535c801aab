import { z } from "@hono/zod-openapi";
import type { Driver } from "unstorage";
import { KnownGoodError, type LogLevel, logLevels, type Role, roles } from "../../domain/index.ts";

export interface EdgeOptions {
  /** A catalog on sqld or Turso: `http(s)://` or `libsql://`. */
  catalog: string;
  /** A read-only token is enough. */
  catalogToken?: string;
  /** The role of callers without a key. Default: `none`. */
  anonymousRole?: Role | "none";
  /** Any unstorage driver. Default: this instance's memory. */
  cache?: Driver;
  /** How long an answer may lag the catalog, and a revoked key still work. 0 turns the cache off. Default: 10. */
  maxStaleSeconds?: number;
  /** Requests a second for each key without a limit of its own, counted by each instance alone. */
  rateLimit?: number;
  /** The largest file that `POST /v1/check` takes. Default: 1 GiB. */
  maxFileBytes?: number;
  /** In the shape of config/categories.toml, which is the default. */
  categories?: Record<string, unknown>;
  logLevel?: LogLevel;
}

const schema = z.strictObject({
  catalog: z.url({ protocol: /^(https?|libsql)$/, error: "expected an http(s):// or libsql:// URL" }),
  catalogToken: z.string().optional(),
  anonymousRole: z.enum(["none", ...roles]).default("none"),
  cache: z.custom<Driver>((driver) => Object(driver).getItem, "expected an unstorage driver").optional(),
  maxStaleSeconds: z.number().min(0).max(86_400).default(10),
  rateLimit: z.int().min(1).optional(),
  maxFileBytes: z
    .int()
    .min(1)
    .default(2 ** 30),
  categories: z.record(z.string(), z.unknown()).optional(),
  logLevel: z.enum(logLevels).default("info"),
});

export type EdgeSettings = z.output<typeof schema>;

export function settingsOf(options: EdgeOptions): EdgeSettings {
  const result = schema.safeParse(options);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => [...path, message].join(": "));
  throw new KnownGoodError("BAD_CONFIG", problems.join("; "));
}

/** The options that `KNOWNGOOD_CATALOG` and its like give, from a worker's bindings or a process's environment. */
export function optionsFrom(environment: object): EdgeOptions {
  const text = (name: string): string | undefined =>
    String(Reflect.get(environment, `KNOWNGOOD_${name}`) ?? "").trim() || undefined;
  const number = (name: string): number | undefined => (text(name) === undefined ? undefined : Number(text(name)));
  return {
    catalog: text("CATALOG") ?? "",
    catalogToken: text("CATALOG_TOKEN"),
    anonymousRole: text("ANONYMOUS_ROLE") as EdgeOptions["anonymousRole"],
    maxStaleSeconds: number("MAX_STALE_SECONDS"),
    rateLimit: number("RATE_LIMIT"),
    maxFileBytes: number("MAX_FILE_BYTES"),
    logLevel: text("LOG_LEVEL") as EdgeOptions["logLevel"],
  };
}

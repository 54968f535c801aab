import { availableParallelism, homedir, totalmem } from "node:os";
import { join } from "node:path";
import { algorithms, logLevels, roles } from "../domain/index.ts";
import { engines } from "../runtime/hashing/index.ts";
import { isPathScheme } from "../storage/store/layout.ts";
import { flag, httpUrl, integer, type Kind, listOf, oneOf, path, pathOrUrl, text } from "./kinds.ts";

export interface Setting<Value> {
  kind: Kind<NonNullable<Value>>;
  fallback(): Value;
  /** Its value never appears in a message. */
  secret?: boolean;
}

const optional = <Value>(kind: Kind<Value & {}>): Setting<Value | undefined> => ({ kind, fallback: () => undefined });
const withDefault = <Value extends {}>(kind: Kind<Value>, fallback: () => NoInfer<Value>): Setting<Value> => ({
  kind,
  fallback,
});
const word = text("a word");

/**
 * Every setting, by its name in the library. In a config file it is in snake case (`store_key`), and in the environment
 * in upper case behind a prefix (`KNOWNGOOD_STORE_KEY`). config/knowngood.toml describes each.
 */
export const settings = {
  data: withDefault(path, () => join(userFolder("data"), "knowngood")),
  catalog: optional(pathOrUrl("a path, or a file:, http(s)://, libsql:// or mssql:// URL")),
  catalogToken: { ...optional(text("an auth token")), secret: true },
  replica: withDefault(flag, () => false),
  replicaMaxStaleSeconds: withDefault(integer(1), () => 300),
  nodeName: optional(text("a name of up to 64 characters", (name) => name.length <= 64)),
  store: optional(pathOrUrl("a folder, or an smb:// or s3:// URL")),
  storeFallbacks: withDefault(listOf(text("an smb:// URL", (url) => /^smb:\/\//i.test(url))), () => []),
  storeKey: optional(oneOf(algorithms)),
  storeCase: optional(oneOf(["lower", "upper"])),
  storeScheme: optional(text('runs of zeros between slashes, in quotes, such as "00/00/" or "0000"', isPathScheme)),
  readonly: withDefault(flag, () => false),
  server: optional(httpUrl),
  key: { ...optional(text("an API key", (key) => /^[\x21-\x7e]+$/.test(key))), secret: true },

  hashEngine: withDefault(oneOf(engines), () => "auto" as const),
  threads: withDefault(integer(1, 256), availableParallelism),
  indexMemoryMb: withDefault(integer(0), () => Math.floor(usableMemory() / 2 / 2 ** 20)),
  logLevel: withDefault(oneOf(logLevels), () => "info" as const),

  host: withDefault(text("a host name or address"), () => "127.0.0.1"),
  port: withDefault(integer(0, 65535), () => 8420),
  tlsCert: optional(path),
  tlsKey: optional(path),
  anonymousRole: optional(oneOf(["none", ...roles])),
  allowedHosts: withDefault(listOf(word), () => []),
  publicUrl: optional(httpUrl),
  nsrlPort: optional(integer(0, 65535)),
  smbPort: optional(integer(0, 65535)),
  ftpPort: optional(integer(0, 65535)),
  nfsPort: optional(integer(0, 65535)),
  shares: optional(path),
  secretFile: optional(path),
  rateLimit: optional(integer(1)),
  categories: optional(path),
  examineRules: optional(path),
  signatureRoots: withDefault(listOf(path), () => []),

  "cache.enabled": optional(flag),
  "cache.memoryMb": withDefault(integer(1), () => 256),
  "cache.negative": withDefault(flag, () => true),
  "cache.synchronous": withDefault(flag, () => false),
  "cache.diskMb": withDefault(integer(0), () => 0),
  "cache.redis": optional(text("a redis:// or rediss:// URL", (url) => /^rediss?:\/\//.test(url))),

  "gc.retentionDays": withDefault(integer(0), () => 0),
  "gc.logHours": withDefault(integer(0), () => 24),

  "hashlookup.sessions": withDefault(flag, () => false),
  "hashlookup.top": withDefault(flag, () => false),

  "jobs.workers": withDefault(integer(0, 64), () => 2),
  "jobs.leaseSeconds": withDefault(integer(1, 86_400), () => 20),
  "jobs.maxAttempts": withDefault(integer(1, 100), () => 3),
  "jobs.retryDelaySeconds": withDefault(integer(0, 86_400), () => 5),
  "jobs.preparedSeconds": withDefault(integer(1), () => 86_400),
  "jobs.uploadUrlSeconds": withDefault(integer(1), () => 6 * 3600),
  "jobs.uploadStallSeconds": withDefault(integer(1, 86_400), () => 60),
  "jobs.maxUploadBytes": withDefault(integer(1), () => 2 ** 40),
  "jobs.nameKeys": withDefault(listOf(word), () => [
    "downloadName",
    "contentName",
    "originalFileName",
    "contentFileName",
  ]),
  "jobs.followUps": withDefault(
    listOf(text("the name of a queue other than default", (queue) => queue !== "default")),
    () => [],
  ),

  "fetch.allowedHosts": withDefault(listOf(word), () => []),
  "fetch.attempts": optional(integer(1, 100)),
  "fetch.stallSeconds": optional(integer(1, 86_400)),
  "fetch.maxBytes": optional(integer(1)),
  "fetch.npmRegistry": optional(httpUrl),

  "webhooks.urls": { ...withDefault(listOf(httpUrl), () => []), secret: true },
  "webhooks.secret": {
    ...optional(text("a secret of 16 characters or more", (secret) => secret.length >= 16)),
    secret: true,
  },

  "unpack.maxDepth": optional(integer(1)),
  "unpack.maxMembers": optional(integer(1)),
  "unpack.maxUnpackedBytes": optional(integer(1)),
  "unpack.maxRatio": optional(integer(1)),
} as const;

export type SettingKey = keyof typeof settings;

export function userFolder(purpose: "data" | "config"): string {
  const { env, platform } = process;
  if (platform === "win32") return (purpose === "data" ? env.LOCALAPPDATA : env.APPDATA) || homedir();
  const chosen = purpose === "data" ? env.XDG_DATA_HOME : env.XDG_CONFIG_HOME;
  if (chosen) return chosen;
  if (platform === "darwin") return join(homedir(), "Library", "Application Support");
  return join(homedir(), purpose === "data" ? ".local/share" : ".config");
}

function usableMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory?.() || Number.POSITIVE_INFINITY);
}

export function isSetting(name: string): name is SettingKey {
  return Object.hasOwn(settings, name);
}

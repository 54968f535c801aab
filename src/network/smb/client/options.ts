import { readFileSync } from "node:fs";
import { SmbError } from "../errors.ts";
import type { SmbUrl } from "../url.ts";
import { type Cipher, cipherIds, type Dialect, dialectIds, type SigningAlgorithm, signingIds } from "../wire/index.ts";

export interface SmbOptions {
  /** For URLs that hold none. */
  password?: string;
  dialects?: readonly Dialect[];
  /** What to offer in 3.1.1, in order of preference. Older dialects have no choice. */
  signingAlgorithms?: readonly SigningAlgorithm[];
  ciphers?: readonly Cipher[];
  /** On by default. When off, messages are signed only if the server demands it. */
  requireSigning?: boolean;
  requireEncryption?: boolean;
  /** How long to wait for a connection or a reply. */
  responseTimeoutMs?: number;
  /** How long an unused connection is kept. */
  idleTimeoutMs?: number;
  /** How often to try again to connect or to open a file, after a transient failure. */
  retries?: number;
  /** The first pause between tries. Each further one is twice as long. */
  retryDelayMs?: number;
}

export type Settings = Required<Omit<SmbOptions, "password">>;

export function settingsFrom(options: SmbOptions): Settings {
  return {
    dialects: options.dialects ?? (Object.keys(dialectIds) as Dialect[]),
    signingAlgorithms: options.signingAlgorithms ?? (Object.keys(signingIds) as SigningAlgorithm[]),
    ciphers: options.ciphers ?? (Object.keys(cipherIds) as Cipher[]),
    requireSigning: options.requireSigning ?? true,
    requireEncryption: options.requireEncryption ?? false,
    responseTimeoutMs: options.responseTimeoutMs ?? 30_000,
    idleTimeoutMs: options.idleTimeoutMs ?? 60_000,
    retries: options.retries ?? 3,
    retryDelayMs: options.retryDelayMs ?? 100,
  };
}

/** Asked at each login, so that a rotated password file takes effect without a restart. */
export function passwordFor(url: SmbUrl, fromOptions: string | undefined): string {
  const password = url.password ?? fromOptions ?? (process.env.KNOWNGOOD_SMB_PASSWORD || undefined);
  if (password !== undefined) return password;
  const file = process.env.KNOWNGOOD_SMB_PASSWORD_FILE;
  if (!file) {
    const advice = "set KNOWNGOOD_SMB_PASSWORD or KNOWNGOOD_SMB_PASSWORD_FILE";
    throw new SmbError("NO_PASSWORD", `there is no password for ${url.user}; ${advice}`);
  }
  try {
    return readFileSync(file, "utf8").replace(/\r?\n$/, "");
  } catch (cause) {
    throw new SmbError("NO_PASSWORD", `the password file ${file} cannot be read`, { cause });
  }
}

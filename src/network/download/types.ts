import type { Metadata } from "../../domain/index.ts";

export interface Validators {
  /** The ETag, with its quotes. */
  contentTag?: string;
  lastModified?: Date;
}

export interface ExpectedDigest {
  algorithm: "sha1" | "sha256" | "sha512";
  hex: string;
}

export interface DownloadTarget {
  /** May hold credentials: store and log only `withoutSecrets(url)`. */
  url: string;
  /** Overrules the name that the server suggests. */
  name?: string;
  expected?: ExpectedDigest;
  size?: number;
  metadata?: Metadata;
  /** The key whose signature covers `expected`. */
  verifiedBy?: string;
  /** How the file itself must be signed. `any` is an rpm's own signature, or one beside the file. */
  signedAs?: "rpm" | "rpm-if-signed" | "any";
  /** For what is made of several downloads. `id` changes when its bytes would. */
  assembly?: { id: string; assemble(toFile: string): Promise<void> };
}

/** Every address of a host name. */
export type Resolver = (hostname: string) => Promise<string[]>;

export interface TransportRequest {
  /** Never holds credentials. */
  url: URL;
  /** The address that the guard checked. When set, the connection must go there and nowhere else. */
  address?: string;
  headers: Record<string, string>;
  signal: AbortSignal;
  /** Makes it a POST. */
  body?: string;
}

/** Sends one request. It follows no redirect and decodes no Content-Encoding. */
export type Transport = (request: TransportRequest) => Promise<Response>;

export type Sleep = (milliseconds: number, signal?: AbortSignal) => Promise<void>;

export interface DownloaderOptions {
  /** Undefined for the local user's own command: any http(s) host. A list, even an empty one, turns the guard on. */
  allowedHosts?: string[];
  /** Tries in all, counting the first. */
  attempts?: number;
  stallSeconds?: number;
  maxBytes?: number;
  resolve?: Resolver;
  transport?: Transport;
  sleep?: Sleep;
}

export interface DownloadOptions {
  /** From the last download. Leave out unless its bytes are still at hand and agree with `expected`. */
  known?: Validators;
  /** Aborting rejects with the signal's reason. */
  signal?: AbortSignal;
  /** The bytes of this attempt so far, so the count falls back after a retry. */
  onProgress?(bytes: number): void;
  /** Where the redirects ended, which is what the links in a document are relative to. */
  onArrival?(url: URL): void;
  accept?: string;
  /** A header that goes to the first host alone, in place of the URL's credentials. */
  authorization?: string;
  /** A tighter limit than the downloader's, for this download alone. */
  maxBytes?: number;
}

export type DownloadResult = { changed: false } | ({ changed: true; name: string; size: number } & Validators);

export interface Downloader {
  /** Streams into `toFile`. A retry goes on where the last attempt ended, if it safely can. The file is the caller's to delete, also after a failure. */
  download(target: DownloadTarget, toFile: string, options?: DownloadOptions): Promise<DownloadResult>;
  /** One POST, with no retry and no redirect. It throws unless the answer is a success. */
  post(url: string, headers: Record<string, string>, body: string, signal?: AbortSignal): Promise<void>;
  /** Throws FETCH_REFUSED, with no DNS, for a scheme or host that can never be allowed. */
  assertAllowed(url: string): void;
}

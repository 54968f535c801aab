import type { Algorithm } from "../../../domain/index.ts";
import { type Account, withoutHash } from "../account.ts";
import { readHash } from "../hash-value.ts";
import { isProblem, type ListItem, type ListRow } from "../types.ts";

/** Gathers one file from several lines. */
export class Stanza {
  path: string | undefined;
  size: number | undefined;
  bad = false;
  private row: ListRow | undefined;
  /** It has begun, and has no hash yet. */
  private awaitsHash = false;

  constructor(private readonly account: Account) {}

  get hasDigest(): boolean {
    return this.row !== undefined;
  }

  start(out: ListItem[]): void {
    this.end(out);
    this.awaitsHash = true;
  }

  /** A second digest of one algorithm is another file's. */
  addDigest(text: string, algorithm: Algorithm | undefined, line: number, out: ListItem[]): void {
    const item = readHash(text, line, algorithm);
    this.awaitsHash = false;
    if (isProblem(item)) return void out.push(item);
    const { md5, sha1, sha256 } = this.row ?? {};
    const differs = (held?: string, read?: string): boolean => !!held && !!read && held !== read;
    if (differs(md5, item.md5) || differs(sha1, item.sha1) || differs(sha256, item.sha256)) this.end(out);
    this.row = { ...item, ...this.row };
  }

  end(out: ListItem[]): void {
    const { row, path, size, bad } = this;
    if (row) out.push({ ...row, ...(path && { path }), ...(size !== undefined && { size }), ...(bad && { bad }) });
    else if (this.awaitsHash) this.account.passOver(withoutHash);
    this.row = this.path = this.size = undefined;
    this.awaitsHash = this.bad = false;
  }
}

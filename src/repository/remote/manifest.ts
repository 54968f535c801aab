import { hostname } from "node:os";
import { checkedOptions, type PackageRun } from "../../features/ingest/index.ts";

const encoder = new TextEncoder();

export function lines(values: readonly unknown[]): Uint8Array {
  return encoder.encode(values.map((value) => `${JSON.stringify(value)}\n`).join(""));
}

/** What the server is told of a package. */
export function headerOf(run: PackageRun): object {
  const { label, isFolder, displayName, tags, verdict, defaultVerdict, content, unpack, replace } = run;
  const { metadata } = checkedOptions(run);
  const uri = run.uri && onThisMachine(run.uri);
  return {
    package: run.package,
    uri,
    label,
    isFolder,
    displayName,
    tags,
    verdict,
    defaultVerdict,
    metadata,
    content,
    unpack,
    replace,
  };
}

/** The same path on two machines is two places. */
export function onThisMachine(uri: string): string {
  return uri.replace(/^file:\/\/\//, `file://${hostname()}/`);
}

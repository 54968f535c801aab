import { hexOf, resemblesHash } from "../hash-value.ts";
import { meaningOf } from "../labels.ts";
import { isPathName } from "../table/columns.ts";
import { isObject, type JsonObject } from "./flatten.ts";

const looked = 50;

/** `a.txt` and `bin/md5` are names of files; `file.hash.md5` and `host.id` are names of fields. */
export function isFileName(key: string): boolean {
  if (/[/\\]/.test(key)) return !/^(?:sha-?512\/\d+|md5\/sha.*)$/i.test(key);
  const [, extension] = /\.(\w{1,12})$/.exec(key) ?? [];
  if (!extension) return false;
  const last = meaningOf(extension).kind;
  const isField = last !== "unclear" || isPathName(extension) || /^(?:size|type|metadata|context)$/.test(extension);
  return (
    !isField ||
    /^(?:exe|dll|zip|apk|iso|bin|app|key|cert|sum|hex|list|data|git)$/i.test(extension) ||
    (last === "digest" && /\.(?:txt|exe|iso|gz|zip)\./.test(key))
  );
}

function holdsDigest(value: unknown, depth = 0): boolean {
  if (typeof value === "string")
    return depth === 0 && resemblesHash(value.replace(/^\w{3,8}[:=-]/, "").replace(/[+/=]/g, "0"));
  if (Array.isArray(value)) return depth === 0 && value.length > 0 && holdsDigest(value[0]);
  if (!isObject(value) || depth > 1) return false;
  return Object.entries(value).some(
    ([key, inner]) => meaningOf(key).kind === "digest" && (holdsDigest(inner) || holdsDigest(inner, depth + 1)),
  );
}

/** Whether an object's keys are data, the names or the hashes of files, rather than the names of fields. */
export function isMap(object: JsonObject, name: string): boolean {
  const keys: string[] = [];
  let mayBe = false;
  for (const key in object) {
    if (keys.push(key) > looked) break;
    const value = object[key];
    mayBe ||=
      key.length >= 32 ||
      ((typeof value === "object" || (typeof value === "string" && value.length >= 22)) &&
        meaningOf(key).kind !== "digest");
  }
  if (!mayBe && !keys.some((key) => key.includes("/") || key.includes("."))) return false;
  if (keys.filter((key) => hexOf(key)).length * 2 > keys.length) return true;
  const hashed = keys.filter((key) => holdsDigest(object[key]));
  if (hashed.length * 2 <= keys.length) return false;
  if (hashed.some(isFileName)) return true;
  // Without an extension to go by, most keys must be no words of ours.
  const strange = hashed.filter((key) => meaningOf(key).kind === "unclear" && !/hash|md5|sha/i.test(key));
  const fewest = /(?:^|\.)(?:files|checksums|hashes)$/i.test(name)
    ? 1
    : typeof object[hashed[0] as string] === "string"
      ? 3
      : 2;
  return hashed.length >= fewest && strange.length * 2 > keys.length;
}

import { KnownGoodError } from "./errors.ts";
import { quoted } from "./text.ts";

/** Throws unless `options` is absent, or an object whose defined values all have known names. */
export function refuseUnknownOptions(options: unknown, known: readonly string[], owner: string): void {
  if (options === undefined) return;
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new KnownGoodError("BAD_REQUEST", `${owner} takes its options as an object`);
  }
  const [unknown] = Object.entries(options).find(([name, value]) => value !== undefined && !known.includes(name)) ?? [];
  if (unknown === undefined) return;
  const near = known.find((name) => isOneSlipApart(name.toLowerCase(), unknown.toLowerCase()));
  const hint = near ? `did you mean ${near}?` : known.length > 0 ? `it has ${known.join(", ")}` : "it has none";
  throw new KnownGoodError("BAD_REQUEST", `${owner} has no option ${quoted(unknown)}; ${hint}`);
}

/** They differ in at most two neighbouring letters. */
function isOneSlipApart(left: string, right: string): boolean {
  const shorter = Math.min(left.length, right.length);
  let same = 0;
  while (same < shorter && left[same] === right[same]) same++;
  for (let back = 1; same < shorter && left.at(-back) === right.at(-back); back++) same++;
  return same >= Math.max(2, left.length - 2, right.length - 2);
}

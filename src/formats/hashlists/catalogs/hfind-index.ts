import type { Context } from "../containers/source.ts";
import { readHash } from "../hash-value.ts";
import { problemAt } from "../problems.ts";
import { isBlank, isComment } from "../text/prose.ts";
import type { LineParser } from "../types.ts";

const header = /^0{40}[01]\|/;

/** The `.idx` of `hfind -i`: two lines for the type and the name, then `HASH|offset` into a list that is elsewhere. */
export function hfindIndexParser(content: string[], { account }: Context): LineParser {
  account.read("field 1", "MD5 or SHA-1");
  return {
    format: "hfind-index",
    name: content.find((text) => /^0{40}1\|./.test(text))?.slice(42),
    read(raw, line, out) {
      const text = raw.trim();
      if (isBlank(text) || isComment(text) || header.test(text)) return;
      const [, hash] = /^([^|]*)\|\d{16}$/.exec(text) ?? [];
      out.push(
        hash ? readHash(hash, line) : problemAt(line, text, "expected a hash, a bar and an offset of 16 digits"),
      );
    },
  };
}

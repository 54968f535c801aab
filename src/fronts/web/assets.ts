// Styles and browser code are imported as text, which also puts them inside the single binary.
// Only Bun resolves `#browser/` (package.json), which keeps the DOM's types out of the server's: browser/ has its own tsconfig.
import md5 from "hash-wasm/dist/md5.umd.min.js" with { type: "text" };
import sha1 from "hash-wasm/dist/sha1.umd.min.js" with { type: "text" };
import sha256 from "hash-wasm/dist/sha256.umd.min.js" with { type: "text" };
import check from "#browser/check" with { type: "text" };
import common from "#browser/common" with { type: "text" };
import csv from "#browser/csv" with { type: "text" };
import hasher from "#browser/hasher" with { type: "text" };
import page from "#browser/page" with { type: "text" };
import results from "#browser/results" with { type: "text" };
import scan from "#browser/scan" with { type: "text" };
import upload from "#browser/upload" with { type: "text" };
import { KnownGoodError } from "../../domain/index.ts";
import base from "./styles/base.css" with { type: "text" };
import controls from "./styles/controls.css" with { type: "text" };
import frame from "./styles/frame.css" with { type: "text" };
import icon from "./styles/icon.svg" with { type: "text" };
import readings from "./styles/readings.css" with { type: "text" };
import records from "./styles/records.css" with { type: "text" };

const transpiler = new Bun.Transpiler({ loader: "ts", target: "browser" });
const script = (source: string): string => transpiler.transformSync(source).replaceAll('.browser.ts"', '.browser.js"');

const texts = {
  "style.css": [base, frame, controls, records, readings].join("\n"),
  "icon.svg": icon,
  "page.browser.js": script(page),
  "common.browser.js": script(common),
  "check.browser.js": script(check),
  "scan.browser.js": script(scan),
  "results.browser.js": script(results),
  "csv.browser.js": script(csv),
  "upload.browser.js": script(upload),
  "hasher.browser.js": [md5, sha1, sha256, script(hasher)].join("\n;"),
};

export type AssetName = keyof typeof texts;

const mediaTypes: Record<string, string> = { css: "text/css", js: "text/javascript", svg: "image/svg+xml" };
const version = Bun.hash(Object.values(texts).join("")).toString(36);

export const assetUrl = (name: AssetName): string => `/assets/${version}/${name}`;

export function sendAsset(wantedVersion: string, name: string): Response {
  if (!Object.hasOwn(texts, name)) throw new KnownGoodError("NOT_FOUND", "there is no such asset");
  return new Response(texts[name as AssetName], {
    headers: {
      "content-type": `${mediaTypes[name.slice(name.lastIndexOf(".") + 1)]}; charset=utf-8`,
      // During an upgrade, a page from one node may ask another node for its assets.
      "cache-control": wantedVersion === version ? "public, max-age=31536000, immutable" : "no-store",
      "x-content-type-options": "nosniff",
      // A worker obeys the policy of its own script: the one that reads files can reach no network.
      "content-security-policy": "default-src 'none'; script-src 'wasm-unsafe-eval'",
    },
  });
}

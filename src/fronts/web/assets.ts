/// <reference path="./assets.d.ts" />
import md5 from "hash-wasm/dist/md5.umd.min.js" with { type: "text" };
import sha1 from "hash-wasm/dist/sha1.umd.min.js" with { type: "text" };
import sha256 from "hash-wasm/dist/sha256.umd.min.js" with { type: "text" };
import { KnownGoodError } from "../../domain/index.ts";
import check from "./browser/check.browser.js" with { type: "text" };
import common from "./browser/common.browser.js" with { type: "text" };
import csv from "./browser/csv.browser.js" with { type: "text" };
import hasher from "./browser/hasher.browser.js" with { type: "text" };
import page from "./browser/page.browser.js" with { type: "text" };
import results from "./browser/results.browser.js" with { type: "text" };
import scan from "./browser/scan.browser.js" with { type: "text" };
import upload from "./browser/upload.browser.js" with { type: "text" };
import base from "./styles/base.css" with { type: "text" };
import controls from "./styles/controls.css" with { type: "text" };
import frame from "./styles/frame.css" with { type: "text" };
import icon from "./styles/icon.svg" with { type: "text" };
import readings from "./styles/readings.css" with { type: "text" };
import records from "./styles/records.css" with { type: "text" };

const texts = {
  "style.css": [base, frame, controls, records, readings].join("\n"),
  "icon.svg": icon,
  "page.browser.js": page,
  "common.browser.js": common,
  "check.browser.js": check,
  "scan.browser.js": scan,
  "results.browser.js": results,
  "csv.browser.js": csv,
  "upload.browser.js": upload,
  "hasher.browser.js": [md5, sha1, sha256, hasher].join("\n;"),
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

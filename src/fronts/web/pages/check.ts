import { z } from "@hono/zod-openapi";
import { html } from "hono/html";
import { checked } from "../../http/api.ts";
import type { CheckAnswer } from "../browser/messages.ts";
import { may, type PageCall, type PageRoute, type View } from "../page-call.ts";
import { heading } from "../parts/blocks.ts";

export const checkView: View = {
  title: "Check files",
  section: "/check",
  script: "check.browser.js",
  body: html`
    ${heading("Check files", { below: "They are hashed in this browser. Only their digests are sent: no bytes, and no names." })}
    <noscript><p class="notice">Hashing in the browser needs JavaScript. Paste hashes into the box above instead.</p></noscript>
    <div id="drop" class="drop">
      <p>Drop files or a folder here</p>
      <label class="button"><input id="pick-files" class="unseen" type="file" multiple>Choose files</label>
      <label class="button secondary"><input id="pick-folder" class="unseen" type="file" webkitdirectory>Choose a folder</label>
    </div>
    <section id="results" hidden>
      <header><h2>Verdicts</h2><p id="status"></p></header>
      <progress id="progress" aria-label="Bytes hashed"></progress>
      <div class="scale"><div id="bar" class="bar"></div></div>
      <div class="toolbar">
        <div id="filters" class="legend" role="group" aria-label="Show only one verdict"></div>
        <button id="stop" class="secondary">Stop</button><button id="csv" class="secondary">Download CSV</button>
      </div>
      <p id="errors" class="notice" hidden></p>
      <table>
        <thead><tr><th scope="col" class="tight">Verdict</th><th scope="col">Path</th><th scope="col">Origin</th>
          <th scope="col" class="tight">SHA-256</th></tr></thead>
        <tbody id="rows"></tbody>
      </table>
      <p class="pager"><span id="range" class="quiet"></span>
        <button id="previous" class="plain">Previous</button><button id="next" class="plain">Next</button></p>
      <p class="hint">A browser skips links, and “Choose a folder” also skips what it cannot list, without a word.
        <code>knowngood check</code> reports every folder that it cannot read.</p>
    </section>`,
};

// All three digests, so that a file cannot pass on its MD5 against a record that has another SHA-256.
const digests = z.strictObject({ sha256: z.string().min(1), sha1: z.string().min(1), md5: z.string().min(1) });
const batch = z.object({ files: z.array(digests).max(1000) });

async function lookUp({ json, operations, viewer }: PageCall): Promise<Response> {
  const answers = (await operations.lookup(checked(batch, json).files)).map((answer): CheckAnswer => {
    if (answer.error) return { error: answer.error.message };
    const { verdict, matchedBy, tags, packages, sets = [] } = answer;
    if (!may(viewer, "read")) return { verdict, matchedBy };
    // A record that a list made may have only the weaker digest, and is found under that.
    return { verdict, matchedBy, tags, origins: [...packages, ...sets], record: matchedBy && answer[matchedBy] };
  });
  return Response.json({ answers });
}

export const checkPages: PageRoute[] = [
  { method: "get", path: "/check", role: "lookup", handle: () => checkView },
  { method: "post", path: "/check", role: "lookup", handle: lookUp },
];

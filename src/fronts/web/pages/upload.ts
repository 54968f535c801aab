import { z } from "@hono/zod-openapi";
import { html } from "hono/html";
import { counted, nameKey, parsePackageName } from "../../../domain/index.ts";
import type { Operations } from "../../../repository/facade/index.ts";
import { checked } from "../../http/api.ts";
import { type Markup, may, type PageRoute, type Viewer } from "../page-call.ts";
import { input } from "../parts/forms.ts";

const maxFilesPerUpload = 200;

export function uploadForm(viewer: Viewer): Markup {
  const verdict = html`<label class="field"><span>Its files become</span><select name="verdict">
    <option>known</option><option>good</option><option>bad</option></select></label>`;
  return html`<noscript><p class="notice">Uploading needs JavaScript.</p></noscript>
    <form id="upload" class="inline" method="dialog">
      <label class="field"><span>Files or archives</span><input type="file" name="files" multiple required></label>
      ${input("Package name (optional)", "package", "", html`placeholder="vendor:product:version"`)}
      ${may(viewer, "curate") && verdict}<button>Upload</button>
    </form>
    <p id="upload-question" class="notice" role="alert" hidden><span></span>
      <button form="upload" name="replace" class="secondary">Replace it</button></p>
    <progress id="upload-progress" aria-label="Bytes uploaded" hidden></progress>
    <p id="upload-error" class="notice" role="alert" hidden></p>`;
}

const upload = z.strictObject({
  names: z.array(z.string().min(1).max(255)).min(1).max(maxFilesPerUpload),
  package: z.string().optional(),
  verdict: z.enum(["known", "good", "bad"]).optional(),
  replace: z.boolean().default(false),
});

async function questionAbout({ packages }: Operations, name: string | undefined): Promise<string | undefined> {
  const old = name === undefined ? undefined : await packages.show(name);
  if (!old || old.inside || nameKey(old.name) !== nameKey(parsePackageName(name as string).full)) return undefined;
  const loss = old.verdict === "bad" ? "takes back that they are bad" : "takes back what it says of them";
  return `There is a package ${old.name} already, ${old.verdict}, with ${counted(old.memberCount, "file")}. Replacing it ${loss}.`;
}

/** Prepares a job. The browser then sends each file to its upload URL, as any harvester does, and starts the job. */
export const uploadRoute: PageRoute = {
  method: "post",
  path: "/jobs",
  role: "submit",
  async handle({ json, operations }) {
    const { names, verdict, ...options } = checked(upload, json);
    const question = options.replace ? undefined : await questionAbout(operations, options.package);
    if (question) return Response.json({ code: "CONFLICT", detail: question }, { status: 409 });
    // The form starts on `known`, so that is no verdict on a package that someone has condemned.
    const judgement = verdict === "known" ? { defaultVerdict: verdict } : { verdict };
    const { id } = await operations.prepareJob({ ...options, ...judgement });
    const uploads: string[] = [];
    for (const [at, name] of names.entries()) {
      const uri = `upload:${id}/${at + 1}/${name.toWellFormed().replace(/[%?#\p{Cc}]/gu, encodeURIComponent)}`;
      const address = await operations.assignContentToProcessSource(
        id,
        await operations.assignProcessSource(id, { uri }),
      );
      // The page may connect only to its own origin, which need not be the public URL.
      uploads.push(new URL(address).pathname);
    }
    return Response.json({ id, uploads }, { status: 201 });
  },
};

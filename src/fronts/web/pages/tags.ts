import { html } from "hono/html";
import {
  describeChanges,
  describeExamples,
  misleadingTagNotes,
  nameKey,
  parsePackageName,
  type VerdictChange,
} from "../../../domain/index.ts";
import { looksLikeDigest } from "../../../repository/facade/index.ts";
import { type Content, may, type PageCall, type PageRoute, redirect, requiredField } from "../page-call.ts";
import { notice, section } from "../parts/blocks.ts";
import { form, hidden, input } from "../parts/forms.ts";
import { lines, text, url } from "../parts/values.ts";

/** `target` is a hash or a package's name. Only curators see the form. */
export function tagEditor({ viewer, facade }: PageCall, target: string, tags: readonly string[]): Content {
  if (!may(viewer, "curate") || facade.config.readonly) return undefined;
  const boxes = tags.map(
    (tag) => html`<label><input type="checkbox" name="remove" value="${tag}">${text(tag)}</label>`,
  );
  const controls = html`${hidden("target", target)}
    ${input("Tags to add", "add", "", html`placeholder="reviewed highrisk" autocomplete="off"`)}
    ${tags.length > 0 && html`<fieldset><legend>Tags to remove</legend>${boxes}</fieldset>`}
    <button class="secondary">Save tags</button>`;
  return section("Edit tags", form(viewer, "/tags", controls, "stacked"), "kept in the audit log");
}

const recentMs = 60_000;

/** What the viewer's last change to these tags did, if that was a moment ago. The audit log tells any node. */
export async function lastChange(
  { viewer, operations }: PageCall,
  target: string,
  tags: readonly string[],
): Promise<Content> {
  if (!may(viewer, "curate")) return undefined;
  const { items } = await operations.auditLog({ limit: 50 });
  const entry = items.find(({ subject }) => nameKey(subject) === nameKey(target));
  const isOwn = entry?.action.endsWith(".tag") && entry.actor === (viewer.name ?? "anonymous");
  if (!entry || !isOwn || Date.now() - Date.parse(entry.at) > recentMs) return undefined;
  const { add, verdictChanges = [] } = entry.details as { add: string[]; verdictChanges?: VerdictChange[] };
  const said = [`Verdicts changed: ${describeChanges(verdictChanges)}.`, ...describeExamples(verdictChanges)];
  return notice(lines([...said, ...misleadingTagNotes(add, tags)].map(text)));
}

export const tagRoute: PageRoute = {
  method: "post",
  path: "/tags",
  role: "curate",
  async handle(call) {
    const { fields, operations } = call;
    const target = requiredField(call, "target").trim();
    const add = fields.get("add")?.match(/[^\s,]+/g) ?? [];
    await operations.tag(target, { add, remove: fields.getAll("remove") });
    return redirect(
      looksLikeDigest(target) ? `/files/${target}` : url("/package", { name: parsePackageName(target).full }),
    );
  },
};

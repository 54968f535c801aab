import { html } from "hono/html";
import { parsePackageName } from "../../domain/index.ts";
import { looksLikeDigest } from "../../repository/index.ts";
import { section } from "../parts/blocks.ts";
import { form, hidden, input } from "../parts/forms.ts";
import { text, url } from "../parts/values.ts";
import { type Content, may, type PageRoute, redirect, requiredField, type Visit } from "../visit.ts";

/** `target` is a hash or a package's name. Only curators see the form. */
export function tagEditor({ viewer, services }: Visit, target: string, tags: readonly string[]): Content {
  if (!may(viewer, "curate") || services.config.readonly) return undefined;
  const boxes = tags.map(
    (tag) => html`<label><input type="checkbox" name="remove" value="${tag}">${text(tag)}</label>`,
  );
  const controls = html`${hidden("target", target)}
    ${input("Tags to add", "add", "", html`placeholder="reviewed highrisk" autocomplete="off"`)}
    ${tags.length > 0 && html`<fieldset><legend>Tags to remove</legend>${boxes}</fieldset>`}
    <button class="secondary">Save tags</button>`;
  return section("Edit tags", form(viewer, "/tags", controls, "stacked"), "kept in the audit log");
}

export const tagRoute: PageRoute = {
  ...{ method: "post", path: "/tags", role: "curate" },
  async handle(visit) {
    const { fields, operations } = visit;
    const target = requiredField(visit, "target").trim();
    const add = fields.get("add")?.match(/[^\s,]+/g) ?? [];
    await operations.tag(target, { add, remove: fields.getAll("remove") });
    return redirect(
      looksLikeDigest(target) ? `/files/${target}` : url("/package", { name: parsePackageName(target).full }),
    );
  },
};

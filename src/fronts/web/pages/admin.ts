import { html } from "hono/html";
import { describeChanges, describeExamples, tryParseDigest, type VerdictChange } from "../../../domain/index.ts";
import type { AuditEntry } from "../../../repository/facade/index.ts";
import { type Content, type PageCall, type PageRoute, pageWanted, type View } from "../page-call.ts";
import { empty, heading, pager, section, table } from "../parts/blocks.ts";
import { code, fileLink, lines, link, text, time } from "../parts/values.ts";

function subjectOf({ action, subject }: AuditEntry): Content {
  const digest = action.startsWith("file.") && tryParseDigest(subject);
  return digest ? fileLink({ [digest.algorithm]: digest.hex }) : text(subject);
}

function detailsOf({ details }: AuditEntry): Content {
  const { verdictChanges = [], ...rest } = details as { verdictChanges?: VerdictChange[] };
  const verdicts =
    verdictChanges.length > 0 ? [describeChanges(verdictChanges), ...describeExamples(verdictChanges)] : [];
  const spelled = Object.entries({ ...rest, verdicts: verdicts.length > 0 ? verdicts.join("; ") : [] }).map(
    ([name, value]) => {
      const words = [value].flat().map((item) => (typeof item === "string" ? item : JSON.stringify(item)));
      return words.length > 0 && html`<span class="quiet">${text(name)}</span> ${text(words.join(" "))}`;
    },
  );
  return lines(spelled.filter(Boolean));
}

async function auditLog(call: PageCall): Promise<View> {
  const page = await call.operations.auditLog(pageWanted(call));
  const rows = table(page.items, [
    ["Time", ({ at }) => time(at), "tight"],
    ["Who", ({ actor }) => text(actor)],
    ["Action", ({ action }) => code(action), "tight"],
    ["Subject", subjectOf, "main"],
    ["Details", detailsOf],
  ]);
  const below = html`Every change to tags, packages, hash sets, ${link("/access", "users and keys")}, newest first.`;
  const body = [heading("Audit log", { below }), rows || empty("Nothing has changed yet."), pager(call, page)];
  return { title: "Audit log", section: "/audit", body };
}

async function access({ operations }: PageCall): Promise<View> {
  const users = table(await operations.users.list(), [
    ["User", ({ name }) => text(name), "main"],
    ["Role", ({ role }) => role, "tight"],
    ["SMB", ({ smb }) => (smb ? "yes" : "no"), "tight labelled"],
    ["Changed", ({ updatedAt }) => time(updatedAt), "number labelled"],
  ]);
  const keys = table(await operations.keys.list(), [
    ["Key", ({ id, label }) => html`${code(id)} ${label && text(label)}`, "main"],
    ["Role", ({ role }) => role, "tight"],
    ["Revoked", ({ revokedAt }) => time(revokedAt), "number labelled"],
    ["Created", ({ createdAt }) => time(createdAt), "number labelled"],
  ]);
  const body = [
    heading("Users and keys", { above: link("/audit", "Audit log") }),
    section("Users", users || empty("There is none."), code("knowngood users")),
    section("Keys", keys || empty("There is none."), code("knowngood keys")),
  ];
  return { title: "Users and keys", section: "/audit", body };
}

export const adminPages: PageRoute[] = [
  { method: "get", path: "/audit", role: "admin", handle: auditLog },
  { method: "get", path: "/access", role: "admin", handle: access },
];

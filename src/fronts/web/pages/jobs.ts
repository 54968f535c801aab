import { html } from "hono/html";
import {
  describeChanges,
  describeExamples,
  type JobState,
  jobStates,
  KnownGoodError,
  quoted,
} from "../../../domain/index.ts";
import type { Job } from "../../../repository/facade/index.ts";
import {
  type Content,
  field,
  may,
  type PageCall,
  type PageRoute,
  pageWanted,
  redirect,
  type View,
} from "../page-call.ts";
import { empty, facts, heading, metadataFacts, notice, pager, section, table } from "../parts/blocks.ts";
import { form } from "../parts/forms.ts";
import { sourceTable } from "../parts/tables.ts";
import { code, counted, lines, link, packageLink, sentence, size, text, time, url } from "../parts/values.ts";
import { uploadForm } from "./upload.ts";

const sourcesShown = 200;
const open: JobState[] = ["prepared", "queued", "running"];
const actions = [
  { name: "start", label: "Start", operation: "startJob", from: ["prepared"] as JobState[] },
  { name: "retry", label: "Retry", operation: "retryJob", from: ["failed", "cancelled"] as JobState[] },
  { name: "cancel", label: "Cancel", operation: "cancelJob", from: open },
] as const;

const stateMark = ({ state }: Job): Content => html`<span class="state ${state}">${state}</span>`;
const jobLink = (id: string): Content => html`<a class="short-hash" href="/jobs/${id}">${id.slice(0, 8)}</a>`;

function progressOf({ state, progress, sourceCount }: Job): Content {
  const { done = 0, total = sourceCount, bytes, message } = progress ?? {};
  const bar =
    state === "running" &&
    html`<progress aria-label="Sources done" max="${total}" ${done > 0 && html`value="${done}"`}></progress>`;
  return html`${bar}${done} of ${counted(total, "source")}${bytes ? `, ${size(bytes)}` : ""}${message && html`: ${text(message)}`}`;
}

function buttons({ viewer }: PageCall, job: Job, style: string): Content {
  if (!may(viewer, "curate") && !(may(viewer, "submit") && job.owner === (viewer.name ?? "anonymous")))
    return undefined;
  const forms = actions
    .filter(({ from }) => from.includes(job.state))
    .map(({ name, label }) =>
      form(viewer, `/jobs/${job.id}/${name}`, html`<button class="${style}">${label}</button>`),
    );
  return forms.length > 0 && html`<div class="spaced">${forms}</div>`;
}

async function jobList(call: PageCall): Promise<View> {
  const { viewer, operations, facade } = call;
  const state = jobStates.find((known) => known === field(call, "state"));
  const page = await operations.listJobs({ ...pageWanted(call), state });
  const outcome = ({ error, packages: [first, ...more] }: Job): Content =>
    error ? sentence(error.message) : first && [packageLink(first), more.length > 0 && ` and ${more.length} more`];
  const rows = table(page.items, [
    ["State", stateMark, "tight"],
    ["Job", ({ id }) => jobLink(id), "tight"],
    ["Result", outcome, "main"],
    ["Progress", progressOf, "tight"],
    ["Created", ({ createdAt }) => time(createdAt), "number"],
    ["Action", (job) => buttons(call, job, "plain"), "number"],
  ]);
  const filters = [undefined, ...jobStates].map(
    (name) =>
      html`<a href="${url("/jobs", { state: name })}" ${name === state && html`aria-current="true"`}>${name ?? "all"}</a>`,
  );
  const uploads = may(viewer, "submit") && !facade.config.readonly;
  const body = html`${heading("Jobs", { below: !uploads && "Uploading needs a login with the submit role, on a server that takes writes." })}
    ${uploads && section("Upload", uploadForm(viewer), "stored, unpacked and catalogued")}
    <nav class="tabs" aria-label="States">${filters}</nav>
    <div id="live" data-live>${rows || empty(`There is no ${state ?? ""} job.`)}${pager(call, page)}</div>`;
  return { title: "Jobs", section: "/jobs", body, script: uploads ? "upload.browser.js" : undefined };
}

async function jobPage(call: PageCall): Promise<View> {
  const job = await call.operations.getJob(call.param("id"));
  if (!job) throw new KnownGoodError("NOT_FOUND", `there is no job ${quoted(call.param("id"))}`);
  const sources = await call.operations.getAssignedSources(job.id);
  const details = facts([
    ["Progress", progressOf(job)],
    ["Packages", lines(job.packages.map(packageLink))],
    [
      "Verdicts changed",
      lines([describeChanges(job.verdictChanges), ...describeExamples(job.verdictChanges).map(code)]),
    ],
    ["Id", code(job.id)],
    ["Parent", job.parentId && jobLink(job.parentId)],
    ["Owner", text(job.owner)],
    ["Queue", text(job.queue)],
    ["Attempts", job.attempts],
    ["Created", time(job.createdAt)],
    ["Updated", time(job.updatedAt)],
  ]);
  const body = html`${heading(`Job ${job.id.slice(0, 8)}`, { above: link("/jobs", "Jobs") })}
    <div id="live" ${open.includes(job.state) && "data-live"}>
      <div class="toolbar">${stateMark(job)}${buttons(call, job, "secondary")}</div>
      ${job.error && notice(sentence(job.error.message))}${job.notes.map((note) => notice(text(note)))}${details}
      ${section("Sources", sourceTable(sources.slice(0, sourcesShown)), sources.length > sourcesShown && `the first ${sourcesShown}`)}
      ${section("Metadata", metadataFacts(job.metadata))}
    </div>`;
  return { title: "Job", section: "/jobs", body };
}

export const jobPages: PageRoute[] = [
  { method: "get", path: "/jobs", role: "read", handle: jobList },
  { method: "get", path: "/jobs/:id", role: "read", handle: jobPage },
  ...actions.map(
    ({ name, operation }): PageRoute => ({
      method: "post",
      path: `/jobs/:id/${name}`,
      role: "submit",
      async handle({ operations, param, json }) {
        const job = await operations[operation](param("id"));
        return json ? Response.json({ state: job.state }) : redirect(`/jobs/${job.id}`);
      },
    }),
  ),
];

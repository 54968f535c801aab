import { expect } from "bun:test";
import { parseDigest } from "../../../domain/index.ts";
import { bad, cautions, codeOf, fileOf, member, put } from "./fixtures.ts";

const by = { name: "harvester", curated: true };
const expiresInMs = 600_000;
const policy = { maxAttempts: 2, retryDelayMs: 0, followUps: ["scan"] };
const claim = { queue: "default", leaseMs: expiresInMs };
const mayFetch = () => undefined;
const prepare = (catalog, more = {}) => catalog.prepareJob({ queue: "default", options: {}, expiresInMs, ...more }, by);

export function jobCases(must): void {
  must("a job goes from its upload to its results, leased by one worker", async (catalog) => {
    const content = fileOf("archive");
    const uri = "https://example.org/ü.zip";
    const { id } = await prepare(catalog, { metadata: { n: [1] } });
    const source = { uri, contentTag: "one", lastModified: "2020-01-01T00:00:00.000Z" };
    const assigned = await catalog.assignSource(id, { source, content: { sha1: content.sha1 }, expiresInMs }, by);
    expect(await codeOf(catalog.startJob(id, by, mayFetch))).toBe("CONFLICT");
    await catalog.acceptUpload(id, assigned.id, content);
    expect(await catalog.sourceAt(uri)).toMatchObject({ ...source, content });
    expect(await catalog.sourceAt(uri.toUpperCase())).toBeUndefined();
    expect(await catalog.storedContents([content.md5, fileOf("x").md5], { keptOnly: true })).toMatchObject([
      content,
      undefined,
    ]);
    await catalog.startJob(id, by, mayFetch);
    expect([await catalog.hasDueJobs("default"), await catalog.hasDueJobs("scan")]).toEqual([true, false]);
    const claims = (await Promise.all([1, 2, 3].map(() => catalog.claimJob(claim, policy)))).filter(Boolean);
    expect(claims).toMatchObject([{ job: { id, state: "running", attempts: 1, metadata: { n: [1] } } }]);
    const [{ lease, rowId }] = claims;
    expect(await catalog.assignedSources(rowId)).toMatchObject([{ uri, content, processed: false }]);
    const progress = { done: 1, total: 2 };
    expect(await catalog.updateJob(id, { lease, leaseMs: expiresInMs, progress }, by)).toMatchObject({ progress });
    const provenance = { sources: [{ uri, content, fetchedAs: "{}" }], job: { id, lease } };
    await put(catalog, "v:p:1", [member("archive", { isPackageFile: true }), member("a")], {}, { provenance });
    const result = {
      jobId: id,
      files: [{ digest: parseDigest(fileOf("a").sha256), tags: ["infected"], metadata: { engine: ["x"] } }],
      packages: [{ name: "v:p:1", tags: ["clean"], metadata: {} }],
    };
    expect(await codeOf(catalog.finishJobs([{ ...result, lease: "another" }], policy))).toBe("CONFLICT");
    expect(await catalog.finishJobs([{ ...result, lease }], policy)).toMatchObject([
      { state: "finished", packages: ["v:p:1"] },
    ]);
    expect(await cautions(catalog, fileOf("a").md5)).toEqual([bad]);
    const [[file]] = await catalog.recordsOf([fileOf("a").md5]);
    expect((await catalog.listSourcesOf(file.id, {})).items).toMatchObject([{ uri, package: "v:p:1" }]);
    expect((await catalog.listJobs({ state: "queued", parentId: id })).items).toMatchObject([{ queue: "scan" }]);
    const next = await prepare(catalog);
    expect(await catalog.assignSource(next.id, { source: { uri }, expiresInMs }, by)).toMatchObject({ content });
  });

  must("jobs are cancelled, retried, cloned, released and given up", async (catalog) => {
    const { id } = await prepare(catalog);
    const abandoned = await prepare(catalog, { expiresInMs: -1000 });
    expect((await catalog.cancelJob(id, ["prepared"], by)).state).toBe("cancelled");
    expect((await catalog.retryJob(id, by, mayFetch)).state).toBe("queued");
    const { lease } = await catalog.claimJob(claim, policy);
    expect(await catalog.finishJobs([{ jobId: id, lease, next: "release" }], policy)).toMatchObject([
      { state: "queued", attempts: 0 },
    ]);
    const lapsing = { ...claim, leaseMs: -1000 };
    for (const attempts of [1, 2])
      expect((await catalog.claimJob(lapsing, policy)).job).toMatchObject({ id, attempts });
    expect(await catalog.claimJob(claim, policy)).toBeUndefined();
    const clone = await catalog.cloneAndStartJob(id, by, mayFetch);
    expect(await catalog.statesOfJobs([clone.id, "none", id, abandoned.id])).toEqual([
      "queued",
      null,
      "failed",
      "cancelled",
    ]);
    expect(await catalog.countOpenJobs()).toEqual({ prepared: 0, queued: 1, running: 0 });
    expect((await catalog.jobNamed(id)).job.error.code).toBe("TIMEOUT");
    expect(await codeOf(catalog.jobNamed("none"))).toBe("NOT_FOUND");
  });
}

import { describe, expect, test } from "bun:test";
import { debOf } from "../../src/formats/unpack/testing/makers.ts";
import { testWith } from "../support/needs.ts";
import { digestsOf, eventually, sha256 } from "../support/product.ts";
import {
  bytesAt,
  codeOf,
  ended,
  fronts,
  harvested,
  helloName,
  jobIn,
  membersOf,
  started,
  verdictsOf,
} from "./support.ts";

const uri = "https://vendor.example/files/tool%201.bin?mirror=2";

describe.each(fronts)("the harvester flow through %s", (_, repository) => {
  testWith("dpkg-deb")("step by step, from a source to a package", async () => {
    const repo = await repository();
    const deb = bytesAt(debOf({ hello: "hello" }, { compression: "gzip" }));
    const content = digestsOf(deb);
    expect(await repo.getSourceForURL(uri)).toBeUndefined();
    const parent = await repo.prepareJob();
    const { id } = await repo.prepareJob({ parentId: parent.id, tags: ["crawl"] });
    const [lastModified, seen] = [new Date("2024-01-02T03:04:05Z"), new Date(0)];
    const sourceId = await repo.assignProcessSource(id, { uri, lastModified, contentTag: "v1", metadata: { seen } });
    expect(await codeOf(repo.assignExistingContentToProcessSource(id, sourceId, content))).toBe("NO_CONTENT");
    const uploadUrl = await repo.assignContentToProcessSource(id, sourceId, { sha1: content.sha1 });
    expect(await codeOf(repo.startJob(id))).toBe("CONFLICT");
    expect(await repo.upload(uploadUrl, deb)).toEqual({ ...content, size: deb.length });
    expect(await verdictsOf(repo, deb)).toEqual(["unknown"]);
    await repo.updateJob(id, { metadata: { crawler: "nightly" } });
    await repo.startJob(id);
    expect(await ended(repo, id)).toMatchObject({
      state: "finished",
      parentId: parent.id,
      packages: [helloName],
      attempts: 1,
      progress: { done: 1, total: 1 },
      metadata: { crawler: "nightly" },
    });
    expect(await repo.lookup([sha256("hello")])).toMatchObject([{ verdict: "good", tags: ["clean", "crawl"] }]);
    expect(await repo.getSourceForURL(uri)).toMatchObject({
      id: sourceId,
      lastModified: lastModified.toISOString(),
      contentTag: "v1",
      package: helloName,
      metadata: {
        seen: { date: seen.toISOString() },
        sourceContentSHA1: content.sha1,
        sourceContentMD5: content.md5,
        sourceContentSHA256: content.sha256,
      },
    });
    expect((await repo.packages.show(helloName)).file.name).toBe("tool 1.bin");
    expect(await repo.getJobStates([id, "none", parent.id])).toEqual(["finished", null, "prepared"]);
    expect((await repo.listJobs({ parentId: parent.id })).items).toMatchObject([{ id }]);

    await repo.remove(helloName);
    const copy = await repo.cloneAndStartJob(id);
    expect(await ended(repo, copy.id)).toMatchObject({ state: "finished", packages: [helloName] });
    expect(await verdictsOf(repo, "hello")).toEqual(["good"]);

    const broken = await harvested(repo, { [uri]: deb.subarray(0, -20) });
    expect(broken).toMatchObject({ state: "failed", attempts: 1, error: { code: "BAD_ARCHIVE" } });
    expect((await repo.packages.show(helloName)).complete).toBe(true);
  });

  test("a field of a source that is null is absent", async () => {
    const repo = await repository();
    const { id } = await repo.prepareJob();
    await repo.assignProcessSource(id, { uri, lastModified: null, contentTag: null, metadata: null });
    const { lastModified, contentTag, metadata } = await repo.getSourceForURL(uri);
    expect([lastModified, contentTag, metadata]).toEqual([undefined, undefined, {}]);
  });

  test("one file with many sources is uploaded once, and a source keeps its content", async () => {
    const repo = await repository();
    const { id } = await repo.prepareJob();
    const content = { sha256: sha256("tool") };
    const assign = (source) => repo.assignProcessSourceWithContent(id, source, content);
    const first = await assign({ uri: "ftp://a.example/1" });
    await assign({ uri: "ftp://b.example/2", metadata: { originalFileName: "late.exe", contentName: "C:\\x\\a.exe" } });
    await repo.upload(first.uploadUrl, new Blob(["tool"]));
    expect((await assign({ uri: "ftp://user:secret@c.example/3" })).uploadUrl).toBeNull();
    expect((await assign({ uri: "ftp://a.example/1" })).sourceId).toBe(first.sourceId);
    await repo.startJob(id);
    const { packages } = await ended(repo, id);
    expect(await repo.getAssignedSources(id)).toMatchObject([1, 2, 3].map(() => ({ content, package: packages[0] })));
    expect(Object.keys(await membersOf(repo, packages[0]))).toEqual(["a.exe"]);
    expect((await repo.files.sources(content.sha256)).items.map((source) => source.uri)).toEqual([
      "ftp://a.example/1",
      "ftp://b.example/2",
      "ftp://c.example/3",
    ]);

    const later = await repo.prepareJob();
    const again = (source) => repo.assignProcessSourceWithContent(later.id, source);
    expect((await again({ uri: "ftp://a.example/1" })).uploadUrl).toBeNull();
    expect((await again({ uri: "ftp://b.example/2", contentTag: "changed" })).uploadUrl).toContain("/v1/uploads/");
  });

  test("a source that has a new content tag asks for bytes until it gets them", async () => {
    const repo = await repository();
    await harvested(repo, { [uri]: "old" });
    const assign = async (content) =>
      repo.assignProcessSourceWithContent((await repo.prepareJob()).id, { uri, contentTag: "v2" }, content);
    expect((await assign(digestsOf("new"))).uploadUrl).not.toBeNull();
    expect((await repo.getSourceForURL(uri)).metadata.sourceContentOutdated).toBe(true);
    const { uploadUrl } = await assign();
    await repo.upload(uploadUrl, Buffer.from("new"));
    expect((await assign()).uploadUrl).toBeNull();
    expect(await repo.getSourceForURL(uri)).toMatchObject({ contentTag: "v2", content: digestsOf("new") });
  });

  test("the name keys can be configured, and a named job makes one package of its sources", async () => {
    const repo = await repository({ jobs: { nameKeys: ["title"] } });
    const { id } = await repo.prepareJob({ package: "acme:pair:1" });
    for (const [name, metadata] of [
      ["a", { title: "first" }],
      ["b", { downloadName: "ignored" }],
    ]) {
      const { uploadUrl } = await repo.assignProcessSourceWithContent(id, { uri: `urn:x/${name}`, metadata });
      await repo.upload(uploadUrl, Buffer.from(name));
    }
    await repo.startJob(id);
    expect((await ended(repo, id)).packages).toEqual(["acme:pair:1"]);
    expect(Object.keys(await membersOf(repo, "acme:pair:1"))).toEqual(["b", "first"]);
  });

  test("bad input is refused by its cause", async () => {
    const repo = await repository();
    const { id } = await repo.prepareJob();
    const assign = (source, content) => repo.assignProcessSourceWithContent(id, source, content);
    for (const [attempt, code] of [
      [() => repo.prepareJob({ parentId: "none" }), "NOT_FOUND"],
      [() => repo.prepareJob({ tags: ["two words"] }), "BAD_TAG"],
      [() => repo.prepareJob({ queue: "a/b" }), "BAD_REQUEST"],
      [() => assign({ uri: "no scheme" }), "BAD_REQUEST"],
      [() => assign({ uri, lastModified: "soon" }), "BAD_REQUEST"],
      [() => assign({ uri, lastModified: new Date(Number.NaN) }), "BAD_REQUEST"],
      [() => assign({ uri }, { md5: digestsOf("a").md5 }), "BAD_REQUEST"],
      [() => assign({ uri }, { sha1: sha256("a") }), "BAD_DIGEST"],
      [() => repo.assignContentToProcessSource(id, 0), "NOT_FOUND"],
      [() => repo.startJob("none"), "NOT_FOUND"],
      [() => repo.claimJob({ leaseSeconds: 0 }), "BAD_REQUEST"],
      [() => repo.retryJob(id), "CONFLICT"],
    ])
      expect([`${attempt}`, await codeOf(attempt())]).toEqual([`${attempt}`, code]);
    expect(await repo.getJob("none")).toBeUndefined();
    await assign({ uri });
    expect(await codeOf(repo.assignContentToProcessSource(id, 0))).toBe("NOT_FOUND");
  });

  test("jobs are cancelled, retried, and expire when abandoned", async () => {
    const repo = await repository({ jobs: { preparedSeconds: 2 } });
    await harvested(repo, {});
    const abandoned = await repo.prepareJob();
    const { id: prepared } = await repo.prepareJob();
    expect((await repo.cancelPreparedJob(prepared)).state).toBe("cancelled");
    expect(await codeOf(repo.startJob(prepared))).toBe("CONFLICT");

    const id = await started(repo, { [uri]: "a" }, { queue: "outside" });
    expect(await codeOf(repo.cancelPreparedJob(id))).toBe("CONFLICT");
    const { lease } = await repo.claimJob({ queue: "outside" });
    await repo.cancelJob(id);
    const result = { jobId: id, lease, files: [{ hash: sha256("a"), tags: ["clean"] }] };
    expect(await codeOf(repo.storeProcessingResultsAndFinalizeJobs([result]))).toBe("CONFLICT");
    expect(await verdictsOf(repo, "a")).toEqual(["unknown"]);
    expect(await repo.retryJob(id)).toMatchObject({ state: "queued", attempts: 0 });
    expect((await jobIn(repo, abandoned.id, "cancelled")).error.code).toBe("TIMEOUT");
  });

  test("a silent worker's job passes to another, and only one result is stored", async () => {
    const repo = await repository();
    const id = await started(repo, { [uri]: "a" }, { queue: "outside" });
    const first = await repo.claimJob({ queue: "outside", leaseSeconds: 1 });
    const second = await eventually(() => repo.claimJob({ queue: "outside" }));
    expect(await repo.claimJob({ queue: "outside" })).toBeUndefined();
    const progress = { done: 1, total: 2 };
    expect(await repo.updateJob(id, { lease: second.lease, progress })).toMatchObject({ attempts: 2, progress });
    const finish = ({ lease }, tag) =>
      repo.storeProcessingResultsAndFinalizeJobs([
        { jobId: id, lease, files: [{ hash: sha256("a"), tags: [tag], metadata: { by: tag } }] },
      ]);
    expect(await codeOf(finish(first, "clean"))).toBe("CONFLICT");
    expect(await finish(second, "infected")).toMatchObject([{ state: "finished" }]);
    expect(await codeOf(finish(second, "clean"))).toBe("CONFLICT");
    expect(await repo.files.show(sha256("a"))).toMatchObject({
      tags: ["infected"],
      metadata: { by: "infected" },
      origins: [{ kind: "job", name: id }],
    });
  });

  test("retries are bounded, and a batch of results is stored whole or not at all", async () => {
    const repo = await repository({ jobs: { maxAttempts: 2, retryDelaySeconds: 0 } });
    const jobId = await started(repo, { [uri]: "a" }, { queue: "outside" });
    const error = { code: "STORE_UNAVAILABLE", message: "no engine" };
    for (const state of ["queued", "failed"]) {
      const { lease } = await repo.claimJob({ queue: "outside" });
      const good = { jobId, lease, files: [{ hash: sha256("a"), tags: ["clean"] }] };
      expect(await codeOf(repo.storeProcessingResultsAndFinalizeJobs([good, { jobId: "none", lease }]))).toBe(
        "NOT_FOUND",
      );
      expect(await repo.storeProcessingResultsAndFinalizeJobs([{ jobId, lease, error, retry: true }])).toMatchObject([
        { state, error },
      ]);
    }
    expect(await verdictsOf(repo, "a")).toEqual(["unknown"]);
  });
});

import { expect, test } from "bun:test";
import { debOf } from "../../src/formats/unpack/testing/makers.ts";
import { testWith } from "../support/needs.ts";
import { digestsOf, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { bytesAt, codeOf, ended, harvested, helloName, served, started, verdictsOf } from "./support.ts";

async function roles(options) {
  const server = await served(options);
  return { ...server, curator: server.local, submitter: await server.as("submit") };
}

test("what a submitter sends is known, and it may give no tags, verdicts or results", async () => {
  const { submitter, as } = await roles();
  await submitter.add(scratchFolder({ a: "a" }), { verdict: "good" });
  await harvested(submitter, { "urn:b": "b" }, { verdict: "good" });
  expect(await verdictsOf(submitter, "a", "b")).toEqual(["known", "known"]);
  const folder = scratchFolder({ a: "a" });
  for (const attempt of [
    () => submitter.add(folder, { tags: ["clean"] }),
    () => submitter.add(folder, { verdict: "bad" }),
    () => submitter.add(folder, { content: false }),
    () => submitter.prepareJob({ tags: ["clean"] }),
    () => submitter.prepareJob({ verdict: "bad" }),
    () => submitter.claimJob(),
    () => submitter.storeProcessingResultsAndFinalizeJobs([]),
    () => submitter.tag(sha256("a"), { add: ["clean"] }),
    async () => (await as("read")).prepareJob(),
  ])
    expect([`${attempt}`, await codeOf(attempt())]).toEqual([`${attempt}`, "FORBIDDEN"]);
});

test("a submitter cannot touch the jobs of others, and its own gain nothing from a curator's hand", async () => {
  const { curator, submitter, as } = await roles();
  for (const owner of [curator, await as("submit")]) {
    const { id } = await owner.prepareJob();
    expect(await codeOf(submitter.assignProcessSource(id, { uri: "urn:a" }))).toBe("FORBIDDEN");
    expect(await codeOf(submitter.updateJob(id, {}))).toBe("FORBIDDEN");
    for (const operation of ["startJob", "cancelJob", "retryJob", "cloneAndStartJob"])
      expect(await codeOf(submitter[operation](id))).toBe("FORBIDDEN");
  }
  const { id } = await harvested(submitter, { "urn:a": "a" });
  await ended(curator, (await curator.cloneAndStartJob(id)).id);
  expect((await harvested(curator, { "urn:a": null })).state).toBe("finished");
  expect(await verdictsOf(curator, "a")).toEqual(["known"]);
});

testWith("dpkg-deb")("a submitter never replaces a curator's package", async () => {
  const { curator, submitter } = await roles();
  const [real, fake] = ["real", "fake"].map((hello) => debOf({ hello }, { compression: "gzip" }));
  await curator.add(real);
  expect(await codeOf(submitter.add(fake, { package: helloName }))).toBe("FORBIDDEN");
  expect((await harvested(submitter, { "urn:a": "a" }, { package: helloName })).error.code).toBe("FORBIDDEN");
  expect((await submitter.add(fake)).packages[0].name).toStartWith("debian:hello:2.10-3+");
  await submitter.add(real, { unpack: false });
  expect((await harvested(submitter, { "urn:real": bytesAt(real) })).packages).toEqual([helloName]);
  expect(await verdictsOf(curator, "real", "fake", "a")).toEqual(["good", "known", "unknown"]);
});

testWith("dpkg-deb")("a submitter never shadows a package that a curator added inside a folder", async () => {
  const { curator, submitter } = await roles();
  const [real, fake] = ["real", "fake"].map((hello) => debOf({ hello }, { compression: "gzip" }));
  await curator.add(scratchFolder({ "hello.deb": bytesAt(real) }));
  expect(await codeOf(submitter.add(scratchFolder({ a: "a" }), { package: helloName }))).toBe("FORBIDDEN");
  expect((await submitter.add(fake)).packages[0].name).toStartWith("debian:hello:2.10-3+");
  await curator.tag(helloName, { add: ["clean"] });
  expect(await verdictsOf(curator, "real", "fake")).toEqual(["good", "known"]);
});

test("a submitter's package cannot be refilled under a curator's or a worker's word", async () => {
  const { curator, submitter } = await roles({ jobs: { followUps: ["scan"] } });
  await submitter.add(scratchFolder({ a: "a" }), { package: "acme:a:1" });
  await curator.tag("acme:a:1", { add: ["clean"] });
  expect(await codeOf(submitter.add(scratchFolder({ a: "swapped" }), { package: "acme:a:1" }))).toBe("FORBIDDEN");

  const vouch = ({ job, lease }) =>
    curator.storeProcessingResultsAndFinalizeJobs([
      { jobId: job.id, lease, packages: [{ name: "acme:b:1", tags: ["clean"] }] },
    ]);
  await harvested(submitter, { "urn:b": "scanned" }, { package: "acme:b:1" });
  const stale = await curator.claimJob({ queue: "scan" });
  await harvested(submitter, { "urn:b": "swapped" }, { package: "acme:b:1" });
  expect(await codeOf(vouch(stale))).toBe("CONFLICT");
  expect(await verdictsOf(curator, "a", "swapped")).toEqual(["good", "known"]);
  await vouch(await curator.claimJob({ queue: "scan" }));
  expect(await verdictsOf(curator, "swapped")).toEqual(["good"]);
});

test("a list of files counts only for bytes that the server hashed, and only if it is whole", async () => {
  const { curator, submitter, url, keyFor } = await roles();
  await curator.add(scratchFolder({ trusted: "trusted" }));
  await started(submitter, { "urn:a": "a" }, { queue: "nobody" });
  const headers = { authorization: `Bearer ${await keyFor("submit")}` };
  const post = async (...lines) => {
    const all = [{ package: "acme:a:1", label: "a", isFolder: true }, ...lines];
    const body = all.map((line) => JSON.stringify(line)).join("\n");
    return (await fetch(`${url}/v1/packages`, { method: "POST", headers, body })).json();
  };
  const file = (name, content) => ({ path: name, relative: name, name, content: { ...content, size: 1 } });
  const lying = file("a", { ...digestsOf("trusted"), sha256: sha256("a") });
  expect((await post(lying)).code).toBe("BAD_REQUEST");
  expect(await curator.packages.show("acme:a:1")).toBeUndefined();
  const { failures } = await post(lying, file("b", digestsOf("b")), { end: true });
  expect(failures).toMatchObject([{ path: "b", error: { code: "NO_CONTENT" } }]);
  expect(await curator.lookup([sha256("a"), sha256("b")])).toMatchObject([
    { verdict: "known", ...digestsOf("a") },
    { verdict: "unknown" },
  ]);
});

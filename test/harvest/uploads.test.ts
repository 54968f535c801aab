import { expect, test } from "bun:test";
import { existsSync, readdirSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { afterTest, commandLine, digestsOf, eventually, sha256 } from "../support/product.ts";
import { codeOf, ended, served, verdictsOf } from "./support.ts";

async function awaitingUpload(content, options) {
  const server = await served(options);
  const repo = await server.as("submit");
  const { id } = await repo.prepareJob();
  const assign = (uri, digests) => repo.assignProcessSourceWithContent(id, { uri }, digests);
  return { ...server, repo, id, assign, ...(await assign("urn:a", content && digestsOf(content))) };
}

async function put(url, body) {
  const response = await fetch(url, { method: "PUT", body });
  return `${response.status} ${(await response.json()).code ?? "stored"}`;
}

/** A PUT whose body the test writes by hand. */
function rawPut(url, length) {
  const { port, pathname, host } = new URL(url);
  const socket = connect(Number(port), "127.0.0.1");
  afterTest(() => socket.destroy());
  socket.write(`PUT ${pathname} HTTP/1.1\r\nHost: ${host}\r\nContent-Length: ${length}\r\n\r\n`);
  return { socket, status: new Promise((resolve) => socket.once("data", (data) => resolve(`${data}`.split(" ")[1]))) };
}

/** What lies in the store and the scratch folder. */
const filesIn = (data) =>
  ["store", "tmp", "scratch"]
    .filter((folder) => existsSync(join(data, folder)))
    .flatMap((folder) => readdirSync(join(data, folder), { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile() && /^[0-9a-f-]{30,}/.test(entry.name));

test("the flow has the documented shapes on the wire", async () => {
  const kg = commandLine();
  const key = await kg.key("submit");
  const server = await kg.serve();
  const uri = "https://vendor.example/a b.exe";
  const sourcePath = `/v1/sources?uri=${encodeURIComponent(uri)}`;
  expect((await server.request(sourcePath)).status).toBe(404);
  expect((await server.request("/v1/jobs", { method: "POST" })).status).toBe(401);
  const prepared = await server.request("/v1/jobs", { method: "POST", key });
  const { id, state } = await prepared.json();
  expect([prepared.status, state]).toEqual([201, "prepared"]);
  const json = {
    uri,
    lastModified: "2024-01-02T03:04:05Z",
    contentTag: null,
    content: { sha1: digestsOf("a").sha1.toUpperCase() },
  };
  const { sourceId, uploadUrl } = await server.json(`/v1/jobs/${id}/sources`, { key, json });
  expect(uploadUrl).toStartWith(`${server.url}/`);
  expect(await put(uploadUrl, "a")).toBe("200 stored");
  expect(await server.json(`/v1/jobs/${id}/sources`, { key, json })).toEqual({ sourceId, uploadUrl: null });
  expect(await server.json(`/v1/jobs/${id}/start`, { method: "POST", key })).toMatchObject({ id, state: "queued" });
  await eventually(async () => (await server.json(`/v1/jobs/${id}`)).state === "finished");
  expect(await server.verdict(sha256("a"))).toBe("known");
  expect(await server.json(sourcePath)).toMatchObject({ uri, metadata: { sourceContentSHA256: sha256("a") } });
  expect((await server.json(`/v1/files/${sha256("a")}/sources`)).items).toMatchObject([{ uri }]);
  expect(await put(uploadUrl, "a")).toBe("409 CONFLICT");
  expect((await server.request("/v1/jobs/none")).status).toBe(404);
  expect((await server.stop()).log).not.toContain(uploadUrl.slice(-64));
});

test("an upload URL that was altered, or is another repository's, is refused", async () => {
  const { uploadUrl, assign, url } = await awaitingUpload("a");
  const other = await assign("urn:b");
  const [job, source, expiry, signature] = uploadUrl.split("/").at(-1).split(".");
  for (const token of [
    [job, other.sourceId, expiry, signature].join("."),
    [job, source, Number(expiry) + 1, signature].join("."),
    [job, source, expiry, "0".repeat(64)].join("."),
    [job, source, expiry].join("."),
    (await awaitingUpload("a")).uploadUrl.split("/").at(-1),
  ])
    expect(await put(`${url}/v1/uploads/${token}`, "a")).toBe("403 FORBIDDEN");
  expect(await put(uploadUrl, "a")).toBe("200 stored");
});

test("an upload URL expires", async () => {
  const { uploadUrl } = await awaitingUpload("a", { jobs: { uploadUrlSeconds: 1 } });
  await eventually(() => Date.now() > Number(uploadUrl.split(".").at(-2)));
  expect(await (await fetch(uploadUrl, { method: "PUT", body: "a" })).text()).toContain("expired");
});

test("wrong or too many bytes are refused and not kept", async () => {
  const { uploadUrl, local, assign, repo, id } = await awaitingUpload("a", { jobs: { maxUploadBytes: 2_000_000 } });
  expect(await put(uploadUrl, "b")).toBe("422 DIGEST_MISMATCH");
  expect(await put(uploadUrl, Buffer.alloc(1_500_000))).toBe("422 DIGEST_MISMATCH");
  expect(await rawPut(uploadUrl, 2_000_001).status).toBe("413");
  expect(filesIn(local.data)).toEqual([]);
  expect(await codeOf(repo.startJob(id))).toBe("CONFLICT");
  const unannounced = await assign("urn:b");
  expect(await put(unannounced.uploadUrl, "")).toBe("200 stored");
  expect(await put(unannounced.uploadUrl, "other")).toBe("422 DIGEST_MISMATCH");
  expect(filesIn(local.data)).toHaveLength(1);
});

test("of two uploads at once to a source that announced nothing, the first to end stays", async () => {
  const { uploadUrl, repo, local } = await awaitingUpload();
  const late = rawPut(uploadUrl, 4);
  late.socket.write("la");
  await eventually(() => filesIn(local.data).length > 0);
  expect(await put(uploadUrl, "first")).toBe("200 stored");
  late.socket.write("te");
  expect(await late.status).toBe("422");
  expect((await repo.getSourceForURL("urn:a")).content.sha256).toBe(sha256("first"));
});

test("a stalled upload times out, one that is cut off leaves nothing, and a slow one works", async () => {
  const { uploadUrl, local, repo, id } = await awaitingUpload(undefined, { jobs: { uploadStallSeconds: 2 } });
  const [stalled, cutOff] = [rawPut(uploadUrl, 10), rawPut(uploadUrl, 10)];
  for (const { socket } of [stalled, cutOff]) socket.write("half");
  await eventually(() => filesIn(local.data).length === 2);
  cutOff.socket.destroy();

  const content = "0123456789abc";
  const slow = rawPut(uploadUrl, content.length);
  for (const byte of content) {
    await Bun.sleep(200);
    slow.socket.write(byte);
  }
  expect([await stalled.status, await slow.status]).toEqual(["408", "200"]);
  expect(filesIn(local.data)).toHaveLength(1);
  await repo.startJob(id);
  await ended(repo, id);
  expect(await verdictsOf(repo, content, "half")).toEqual(["known", "unknown"]);
});

import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bash } from "../../bench/support/systems.ts";
import { packNpm } from "../../src/network/download/testing/npm-registry.ts";
import { answer } from "../../src/network/download/testing/origin.ts";
import { examined } from "../examine/support.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startOciRegistry, startVerdaccio } from "../support/servers.ts";
import { holds, namesOf, origin } from "./support.ts";

/** Gives the digest of the last layer. */
async function pushImage(url, tag, platforms) {
  async function put(path, body, type) {
    const response = await fetch(new URL(path, url), { method: "PUT", body, headers: { "content-type": type } });
    if (!response.ok) throw new Error(await response.text());
  }
  const described = (mediaType, bytes) => ({
    mediaType,
    digest: `sha256:${sha256(bytes)}`,
    size: Buffer.byteLength(bytes),
  });
  async function blob(mediaType, bytes) {
    const started = await fetch(`${url}/v2/team/app/blobs/uploads/`, { method: "POST" });
    await put(`${started.headers.get("location")}&digest=sha256:${sha256(bytes)}`, bytes, "application/octet-stream");
    return described(mediaType, bytes);
  }
  const oci = "application/vnd.oci.image";
  const manifests = [];
  let layers = [];
  for (const [architecture, text] of Object.entries(platforms)) {
    const tar = await new Bun.Archive({ "bin/app": text }).bytes();
    const settings = { architecture, os: "linux", rootfs: { type: "layers", diff_ids: [`sha256:${sha256(tar)}`] } };
    const config = await blob(`${oci}.config.v1+json`, JSON.stringify(settings));
    layers = [await blob(`${oci}.layer.v1.tar+gzip`, Bun.gzipSync(tar))];
    const mediaType = `${oci}.manifest.v1+json`;
    const manifest = JSON.stringify({ schemaVersion: 2, mediaType, config, layers });
    await put(`/v2/team/app/manifests/sha256:${sha256(manifest)}`, manifest, mediaType);
    manifests.push({ ...described(mediaType, manifest), platform: { architecture, os: "linux" } });
  }
  const mediaType = `${oci}.index.v1+json`;
  await put(`/v2/team/app/manifests/${tag}`, JSON.stringify({ schemaVersion: 2, mediaType, manifests }), mediaType);
  return layers[0].digest;
}

const verdictsOf = async (repo, ...texts) => (await repo.lookup(texts.map(sha256))).map(({ verdict }) => verdict);

testWith("docker-registry")("each platform of an image is a package, which stays when its tag moves on", async () => {
  await using registry = await startOciRegistry();
  await pushImage(registry.url, "latest", { amd64: "x86 1", arm64: "arm 1", s390x: "z 1" });
  const repo = await opened({ threads: 1 });
  const options = { allowUnsigned: true, filter: ["team/*"], architectures: ["amd64", "arm64"] };
  await repo.upstreams.add("images", `oci+${registry.url}`, options);
  const first = await repo.upstreams.refresh();
  expect([first.failures, new Set(namesOf(first)).size]).toEqual([[], 2]);
  expect((await repo.upstreams.refresh()).packages).toMatchObject([{ unchanged: true }, { unchanged: true }]);
  await pushImage(registry.url, "latest", { amd64: "x86 2" });
  await repo.upstreams.refresh();
  expect(await verdictsOf(repo, "x86 1", "arm 1", "x86 2", "z 1")).toEqual(["good", "good", "good", "unknown"]);

  const layer = await pushImage(registry.url, "changed", { amd64: "x86 3" });
  const hex = layer.slice("sha256:".length);
  const stored = join(registry.folder, "docker/registry/v2/blobs/sha256", hex.slice(0, 2), hex, "data");
  writeFileSync(stored, readFileSync(stored).fill(1, 5, 6));
  const kg = commandLine(repo.data);
  expect(await kg("add", `oci+${registry.url}/team/app:changed`)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`expected the sha256 ${hex}`),
  });
  expect(await kg.verdicts(sha256("x86 3"))).toEqual(["unknown"]);
});

testWith("docker-registry")("a digest pins an image whose tag has moved on, and /v2/ is the registry", async () => {
  await using registry = await startOciRegistry();
  await pushImage(registry.url, "1", { amd64: "pinned" });
  const headers = { accept: "application/vnd.oci.image.index.v1+json" };
  const digest = sha256(await (await fetch(`${registry.url}/v2/team/app/manifests/1`, { headers })).text());
  await pushImage(registry.url, "1", { amd64: "later" });
  const repo = await opened({ threads: 1 });
  const pinned = async (image) => namesOf(await repo.add(`oci+${registry.url}/${image}@sha256:${digest}`));
  expect(await pinned("team/app")).toEqual([`team:app:sha256-${digest.slice(0, 12)}:linux:amd64`]);
  expect(await pinned("team/app:1")).toHaveLength(1);
  expect(await verdictsOf(repo, "pinned", "later")).toEqual(["good", "unknown"]);
  await repo.add(`oci+${registry.url}/v2/`);
  expect(await verdictsOf(repo, "later")).toEqual(["good"]);
});

testWith("docker-registry")(
  "a registry's token is fetched with a password that is neither stored nor shown",
  async () => {
    await using registry = await startOciRegistry();
    await pushImage(registry.url, "1", { amd64: "private" });
    const tokens = await origin({ authorization: `Basic ${btoa("robot:hunter2/+")}` });
    tokens.publish("/token", '{"token":"bearer-1"}');
    using gate = Bun.serve({
      port: 0,
      hostname: "127.0.0.1",
      fetch({ url, headers }) {
        if (headers.get("authorization") === "Bearer bearer-1")
          return fetch(registry.url + url.replace(/^.*?(?=\/v2)/, ""), { headers });
        const challenge = `Bearer realm="${tokens.url}/token",service="registry",scope="repository:team/app:pull"`;
        return new Response(null, { status: 401, headers: { "www-authenticate": challenge } });
      },
    });
    const kg = commandLine(undefined, { env: { UPSTREAM_TOKEN: "hunter2/+" } });
    const place = (password) => `oci+http://robot:${password}@${gate.url.host}/team/app`;
    const refused = await kg("upstreams", "add", "images", place("hunter2"), "--allow-unsigned");
    await kg.ok("upstreams", "add", "images", place(`\${UPSTREAM_TOKEN}`), "--allow-unsigned");
    expect((await commandLine(kg.data)("upstreams", "refresh")).stderr).toContain("UPSTREAM_TOKEN is not set");
    const refreshed = await kg.ok("upstreams", "refresh", "--json");
    expect([refused.status, await kg.verdicts(sha256("private"))]).toEqual([2, ["good"]]);
    expect(tokens.requests.map(({ url }) => url)).toEqual([
      "/token?service=registry&scope=repository%3Ateam%2Fapp%3Apull",
    ]);
    expect([JSON.stringify([refused, refreshed]).includes("hunter2"), holds(kg.data, "hunter2")]).toEqual([
      false,
      false,
    ]);
  },
);

test("what npm publishes to verdaccio is refreshed and fetched", async () => {
  await using registry = await startVerdaccio();
  const folder = scratchFolder();
  for (const name of ["@team/tool", "helper"]) {
    const { bytes } = await packNpm({ name, version: "1.0.0" });
    writeFileSync(join(folder, "package.tgz"), bytes);
    await bash(
      `npm publish --registry $URL/ --${registry.url.slice(5)}/:_authToken=none --cache cache --no-update-notifier ./package.tgz`,
      folder,
      { URL: registry.url },
    );
  }
  await bash(
    "mkdir -p root/node_modules/helper; tar -xf package.tgz -C root/node_modules/helper --strip-components 1",
    folder,
  );
  const repo = await opened({ threads: 1 });
  await repo.upstreams.add("npm", `npm+${registry.url}`, { allowUnsigned: true, filter: ["@team/tool", "h*"] });
  expect(namesOf(await repo.upstreams.refresh())).toEqual([expect.stringContaining("tool:1.0.0")]);
  expect(await examined(repo, join(folder, "root"), { fetch: true })).toMatchObject({
    brief: [],
    summary: { fetched: 1, verified: 2 },
  });
});

async function wheel(folder, version, tag) {
  const info = `my_tool-${version}.dist-info`;
  const tree = scratchFolder({
    "my_tool.py": `${version} ${tag}`,
    [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: My.Tool\nVersion: ${version}\n`,
    [`${info}/WHEEL`]: `Wheel-Version: 1.0\nRoot-Is-Purelib: false\nTag: ${tag}\n`,
    [`${info}/RECORD`]: "",
  });
  const filename = `my_tool-${version}-${tag}.whl`;
  await bash(`zip -qr "$TO" .`, tree, { TO: join(folder, filename) });
  return { filename, bytes: readFileSync(join(folder, filename)) };
}

const pages = {
  HTML: (files) =>
    files.map(({ url, filename, hashes }) => `<a href="${url}#sha256=${hashes.sha256}">${filename}</a><br>`).join(""),
  JSON: (files) => JSON.stringify({ meta: { "api-version": "1.0" }, name: "my-tool", files }),
};
for (const [form, page] of Object.entries(pages))
  testWith("zip", "unzip")(
    `the simple API in ${form} gives the wheel that is installed, and then the rest`,
    async () => {
      const [folder, server, repo] = [scratchFolder(), await origin(), await opened({ threads: 1 })];
      const builds = [
        ["1.0", "cp311-cp311-linux_x86_64"],
        ["1.0", "cp311-cp311-win_amd64"],
        ["2.0", "py3-none-any"],
      ];
      const wheels = await Promise.all(builds.map((build) => wheel(folder, ...build)));
      for (const { filename, bytes } of wheels) server.publish(`/files/${filename}`, bytes);
      const files = wheels.map(({ filename, bytes }) => ({
        url: `../../files/${filename}`,
        filename,
        hashes: { sha256: sha256(bytes) },
      }));
      server.publish("/simple/my-tool/", page(files));
      await bash(
        `mkdir -p root/lib; unzip -q ${wheels[0].filename} -d root/lib/site-packages; echo >> root/lib/site-packages/my_tool.py`,
        folder,
      );
      await repo.upstreams.add("pypi", `pypi+${server.url}/simple`, { allowUnsigned: true, filter: ["My_Tool"] });
      const { findings, summary } = await examined(repo, join(folder, "root"), { fetch: true });
      expect([findings, summary.fetched]).toMatchObject([
        [{ finding: "modified", path: "/lib/site-packages/my_tool.py" }],
        1,
      ]);

      server.publish(`/files/${wheels[1].filename}`, wheels[2].bytes);
      expect((await repo.upstreams.refresh()).failures).toMatchObject([{ error: { code: "DIGEST_MISMATCH" } }]);
      expect(await verdictsOf(repo, ...builds.map((build) => build.join(" ")))).toEqual(["good", "unknown", "good"]);
      server.handle("/simple/my-tool/", answer(404));
      expect((await repo.upstreams.refresh()).failures).toMatchObject([{ error: { code: "NOT_FOUND" } }]);
    },
  );

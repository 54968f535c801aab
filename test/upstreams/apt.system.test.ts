import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { hexOf } from "../../src/network/download/testing/origin.ts";
import { buildDeb, examined, smallSystem, systemTools } from "../examine/support.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, opened, sha256 } from "../support/product.ts";
import { namesOf, origin, publishFolder, signingFolder } from "./support.ts";

const test = testWith(...systemTools, "reprepro");

async function mirror() {
  const distributions = "Codename: stable\nComponents: main\nArchitectures: amd64 arm64\nSignWith: archive\n";
  const made = await signingFolder({ "apt/conf/distributions": distributions });
  const [server, repo] = [await origin(), await opened({ threads: 1 })];
  async function include(name, version) {
    const deb = await buildDeb(join(made.folder, "debs"), { name, version, files: { about: `${name} ${version}` } });
    await made.sh(`reprepro -s -b apt -S misc -P optional includedeb stable ${deb}`);
    publishFolder(server, join(made.folder, "apt"));
  }
  await include("tool", "1.0");
  await repo.upstreams.add("debian", `apt+${server.url}`, { suite: "stable", keyring: made.keyring });
  return { ...made, server, repo, include };
}

test("a refresh records the key, costs one conditional request when nothing is new, and keeps what left", async () => {
  const { repo, server, include, fingerprint } = await mirror();
  const name = "debian:tool:1.0:linux:all";
  expect(namesOf(await repo.upstreams.refresh())).toEqual([name]);
  const { metadata } = await repo.packages.show(name);
  expect([metadata.verifiedBy.toUpperCase(), Date.parse(metadata.verifiedAt) > 0]).toEqual([fingerprint, true]);
  const match = `signature-verified signed-by-${fingerprint.slice(-16).toLowerCase()}`;
  expect((await repo.packages.search({ match })).items.map((one) => one.name)).toEqual([name]);

  server.requests.length = 0;
  expect(await repo.upstreams.refresh()).toMatchObject({ failed: 0, notes: [expect.stringContaining("nothing new")] });
  expect(server.statuses()).toEqual([304]);
  expect((await repo.upstreams.refresh("debian", { force: true })).packages).toMatchObject([{ unchanged: true }]);
  expect(server.requests.filter(({ path }) => path.endsWith(".deb"))).toEqual([]);

  await include("tool", "2.0");
  expect(namesOf(await repo.upstreams.refresh())).toEqual(["debian:tool:2.0:linux:all"]);
  expect((await repo.lookup([sha256("tool 1.0"), sha256("tool 2.0")])).map(({ verdict }) => verdict)).toEqual([
    "good",
    "good",
  ]);
});

test("an index older than the last one seen is refused, and the failure is listed", async () => {
  const { repo, server, include, sh, folder } = await mirror();
  await sh("cp -r apt older; sleep 1");
  await include("tool", "2.0");
  await repo.upstreams.refresh();
  publishFolder(server, join(folder, "older"));
  const kg = commandLine(repo.data);
  expect(await kg("upstreams", "refresh")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("older than the last one seen"),
  });
  expect(await kg.verdicts(sha256("tool 1.0"))).toEqual(["unknown"]);
  expect((await kg.ok("upstreams", "list")).stdout).toContain("older than the last one seen");
  publishFolder(server, join(folder, "apt"));
  await kg.ok("upstreams", "refresh");
  expect((await repo.upstreams.list())[0].state.failure).toBeUndefined();
});

test("a package that failed is tried again though the index is the same", async () => {
  const { repo, server, folder } = await mirror();
  server.publish("/pool/main/t/tool/tool_1.0_all.deb", "not the package");
  expect(await repo.upstreams.refresh()).toMatchObject({ failed: 1, packages: [] });
  publishFolder(server, join(folder, "apt"));
  expect(await repo.upstreams.refresh()).toMatchObject({ failed: 0, packages: [{ verdict: "good" }] });
});

test("an architecture that is listed and not served is a note, unless it was asked for", async () => {
  const { repo, server, keyring } = await mirror();
  for (const ending of ["", ".gz"]) server.remove(`/dists/stable/main/binary-arm64/Packages${ending}`);
  expect(await repo.upstreams.refresh()).toMatchObject({
    failed: 0,
    notes: [expect.stringMatching(/arm64.*does not serve/)],
  });
  await repo.upstreams.add("debian", `apt+${server.url}`, { suite: "stable", keyring, architectures: ["arm64"] });
  expect((await repo.upstreams.refresh()).failed).toBe(1);
});

// Mocks of the replies that the two services document.
const archives = {
  snapshot(server, bytes) {
    const hash = hexOf("sha1", bytes);
    server.publish(`/file/${hash}`, bytes);
    const result = [
      { architecture: "s390x", hash: "0".repeat(40) },
      { architecture: "all", hash },
    ];
    server.publish("/mr/binary/tools/1.0/binfiles", JSON.stringify({ binary: "tools", binary_version: "1.0", result }));
    return server.url;
  },
  launchpad(server, bytes) {
    const files = [{ url: server.publish("/files/tools.deb", bytes), sha256: sha256(bytes), size: bytes.length }];
    const entry = {
      self_link: server.publish("/binarypub/1", JSON.stringify(files)),
      distro_arch_series_link: "/noble/amd64",
    };
    return server.handle("/ubuntu/+archive/primary", (request, response) =>
      response.end(JSON.stringify({ entries: request.url.includes("binary_name=tools&version=1.0") ? [entry] : [] })),
    );
  },
};
for (const [option, mock] of Object.entries(archives))
  test(`a superseded version comes from --${option}, which is not asked twice for what it lacks`, async () => {
    const [{ repo, server, keyring }, { root, debs }, archive] = await Promise.all([mirror(), smallSystem(), origin()]);
    const url = mock(archive, readFileSync(debs.find((deb) => deb.includes("tools_"))));
    await repo.upstreams.add("debian", `apt+${server.url}`, { suite: "stable", keyring, [option]: url });
    const { errors, findings, summary } = await examined(repo, root, { fetch: true });
    expect([errors, summary.fetched]).toEqual([[], 1]);
    expect(findings.filter(({ finding }) => finding === "unverifiable")).toMatchObject([
      { path: expect.stringContaining("library") },
    ]);
    expect((await repo.packages.show("debian:tools:1.0:linux:all")).tags).toEqual(["clean"]);
    archive.requests.length = 0;
    await examined(repo, root, { fetch: true });
    expect(archive.requests).toEqual([]);
  });

import { expect } from "bun:test";
import { createHash, generateKeyPairSync, sign } from "node:crypto";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { bash } from "../../bench/support/systems.ts";
import { connect } from "../../src/index.ts";
import { commandLine, opened, rejection } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { onCatalog } from "../upkeep/support.ts";
import { examined, program, put, served, smallSystem, test } from "./support.ts";

async function withUpstream(options = {}, repo = undefined) {
  const system = await smallSystem();
  repo ??= await opened({ threads: 1 });
  const mirror = served(system.folder);
  const place = `apt+${mirror.url}/repository`;
  await repo.upstreams.add("debian", place, { suite: "stable", keyring: system.keyring, ...options });
  const debs = () =>
    mirror.requests
      .filter((path) => path.endsWith(".deb"))
      .map((path) => path.split("/").at(-1))
      .sort();
  return { ...system, repo, mirror, place, debs };
}

test("fetching takes exactly what is installed, and only once", async () => {
  const { repo, root, mirror, debs } = await withUpstream({ tags: ["debian"] });
  const unfetched = await examined(repo, root);
  expect(unfetched.findings.filter(({ finding }) => finding === "unverifiable")).toHaveLength(2);
  expect([unfetched.summary.notes, mirror.requests]).toEqual([[expect.stringContaining("with --fetch")], []]);
  expect(await examined(repo, root, { fetch: true })).toMatchObject({ brief: [], summary: { fetched: 2 } });
  expect(debs()).toEqual(["library_2.0_all.deb", "tools_1.0_all.deb"]);
  expect(await repo.packages.show("debian:tools:1.0:linux:all")).toMatchObject({
    tags: ["clean", "debian", "signature-verified", expect.stringMatching(/^signed-by-[0-9a-f]{16}$/)],
    metadata: { upstream: "debian" },
  });
  const asked = mirror.requests.length;
  expect((await examined(repo, root, { fetch: true })).summary.fetched).toBe(0);
  expect(mirror.requests).toHaveLength(asked);
  expect((await repo.upstreams.refresh()).packages).toHaveLength(4);
  expect(debs()).toHaveLength(4);
  expect(readdirSync(join(repo.data, "tmp"))).toEqual([]);
});

test("a package that cannot be had is one finding, with its unknown programs", async () => {
  const { repo, root, folder } = await withUpstream();
  rmSync(join(folder, "repository/pool/library_2.0_all.deb"));
  const { brief, errors } = await examined(repo, root, { fetch: true });
  expect(errors).toEqual([]);
  expect(brief).toEqual([
    ...["liba.so.1", "libb.so.1", "library.jar"].map((name) => `medium unowned /usr/lib/${name}`),
    "medium unverifiable /var/lib/dpkg/info/library.list",
  ]);
});

test("a package whose bytes were not kept gets its entries from a new download", async () => {
  const { repo, root } = await withUpstream({ content: false });
  await repo.upstreams.refresh("debian");
  onCatalog(repo.data, "delete from entry_pages");
  const { summary } = await examined(repo, root, { fetch: true });
  expect(summary.packages.map(({ compared }) => compared)).toEqual(["all", "all"]);
});

const release = "repository/dists/stable/InRelease";
const signAnew = `gpg -q --batch --yes --clearsign -o ${release} Release`;
const forgeries = {
  "a changed Release file": [`sed -i 's/^Date: /Date:  /' ${release}`, /does not verify/],
  "another key": [
    `export GNUPGHOME=$(mktemp -d -p "$PWD"); gpg -q --batch --passphrase '' --quick-generate-key x ed25519; ${signAnew}; gpgconf --kill gpg-agent`,
    /keyring has no such key/,
  ],
  "a stripped signature": [`cp Release ${release}`, /not signed/],
  "a Release file alone": [`rm ${release}; cp Release repository/dists/stable`, /not signed/],
  "text after the signature": [`echo 'Suite: x' >> ${release}`, /outside the signed part/],
  "text before it": [`sed -i '1i Suite: x' ${release}`, /outside the signed part/],
  "an index that has expired": [
    `sed -i '1i Valid-Until: Sat, 01 Jan 2022 00:00:00 UTC' Release; ${signAnew}`,
    /expired/,
  ],
  "a key that was revoked": [
    "sed 's/^:---/---/' gnupg/openpgp-revocs.d/*.rev | gpg -q --import; gpg --export > keyring.gpg",
    /revoked/,
  ],
  "a changed list of packages": [
    "sed -i s/Tests/Texts/ repository/dists/stable/main/binary-all/Packages",
    /sha-?256|digest/i,
  ],
};
for (const [name, [script, message]] of Object.entries(forgeries))
  test(`${name} is an error, and vouches for nothing`, async () => {
    const { repo, root, folder, place, keyring, debs } = await withUpstream();
    await bash(`${script}; GNUPGHOME=$PWD/gnupg gpgconf --kill gpg-agent`, folder, {
      GNUPGHOME: join(folder, "gnupg"),
    });
    await repo.upstreams.add("debian", place, { suite: "stable", keyring });
    const { errors, summary } = await examined(repo, root, { fetch: true });
    expect(errors).toMatchObject([{ path: place, error: { message: expect.stringMatching(message) } }]);
    expect([summary.verified, debs(), (await repo.stats()).files]).toEqual([0, [], 0]);
  });

test("a detached signature and an armoured keyring will do, and without a keyring add says so", async () => {
  const { repo, folder, place } = await withUpstream();
  await bash(
    `rm ${release}; sed -i '1i Valid-Until: Sat, 01 Jan 2222 00:00:00 UTC' Release; gpg -a --export | sed 's/$/\\r/' | iconv -t utf-16 > keyring.asc
    cp Release repository/dists/stable; gpg -q -abs -o repository/dists/stable/Release.gpg Release; gpgconf --kill gpg-agent`,
    folder,
    { GNUPGHOME: join(folder, "gnupg") },
  );
  const options = { suite: "stable", filter: ["tools"] };
  expect(await repo.add(place, { ...options, keyring: join(folder, "keyring.asc") })).toMatchObject({
    failed: 0,
    notes: [],
  });
  expect((await repo.add(place, options)).notes).toEqual([expect.stringContaining("unverified")]);
  expect((await rejection(repo.add(folder, { keyring: join(folder, "keyring.asc") }))).code).toBe("BAD_REQUEST");
});

test("what is no usable upstream is refused when it is named", async () => {
  const { repo, place, keyring, folder } = await withUpstream();
  for (const [args, message] of [
    [[place, {}], /--keyring FILE.*--allow-unsigned/],
    [[place, { keyring, allowUnsigned: true }], /not both/],
    [[place, { keyring: join(folder, "Release") }], /no OpenPGP public key/],
    [[place, { keyring: join(folder, "gnupg/pubring.kbx") }], /gpg --export/],
    [[place, { keyring: join(folder, "absent") }], /no such file/],
    [[place.replace("//", "//me:secret@"), { keyring }], /no password/],
    [[place.replace("apt", "deb"), { keyring }], /expected apt\+URL/],
    [[place.replace("apt", "npm"), { keyring }], /npm\/v1\/keys/],
  ])
    expect((await rejection(repo.upstreams.add("second", ...args))).message).toMatch(message);
  expect(await repo.upstreams.remove("DEBIAN")).toMatchObject({ name: "debian", place });
  expect(await repo.upstreams.list()).toEqual([]);
  expect((await repo.auditLog()).items.map(({ action }) => action)).toEqual(["upstream.remove", "upstream.add"]);
});

test("npm packages are verified by the registry's keys, and the evidence chooses no address or tag", async () => {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const key = publicKey.export({ type: "spki", format: "der" }).toString("base64");
  const folder = scratchFolder({
    "keys.json": JSON.stringify({ keys: [{ keyid: "k", key, expires: "2024-01-01T00:00:00Z" }] }),
  });
  const [mirror, root] = [served(folder), scratchFolder()];
  for (const [name, signed, time] of [
    ["a", "a", "2023"],
    ["b", "a", "2023"],
    ["c", "c", "2025"],
  ]) {
    const manifest = JSON.stringify({ name, version: "1.0.0" });
    // Some old packages have their name for a folder.
    const bytes = await new Bun.Archive({ [`${name}/package.json`]: manifest }, { compress: "gzip" }).bytes();
    const integrity = `sha512-${createHash("sha512").update(bytes).digest("base64")}`;
    const signatures = [
      { keyid: "k", sig: sign("sha256", Buffer.from(`${signed}@1.0.0:${integrity}`), privateKey).toString("base64") },
    ];
    const versions = { "1.0.0": { dist: { tarball: `/${name}.tgz`, integrity, signatures } } };
    put(folder, {
      [name]: JSON.stringify({ versions, time: { "1.0.0": `${time}-06-01T00:00:00Z` } }),
      [`${name}.tgz`]: bytes,
    });
    put(root, { [`node_modules/${name}/package.json`]: manifest });
  }
  put(root, {
    "node_modules/d/package.json": JSON.stringify({ name: "d", version: "latest", _resolved: `${mirror.url}/evil` }),
    "node_modules/e/package.json": JSON.stringify({ name: "../e", version: "1.0.0" }),
    "node_modules/private/package.json": JSON.stringify({ name: "private", version: "1.0.0" }),
  });
  const repo = await opened({ threads: 1 });
  await repo.upstreams.add("npm", `npm+${mirror.url}`, { keyring: join(folder, "keys.json") });
  const { errors, summary } = await examined(repo, root, { fetch: true });
  expect(errors.map(({ error }) => error.message)).toEqual([
    expect.stringMatching(/b@1.0.0 .* wrong/),
    expect.stringMatching(/c@1.0.0 .* expired/),
  ]);
  expect(summary).toMatchObject({ verified: 1, medium: 5 });
  expect(mirror.requests.sort()).toEqual(["/a", "/a.tgz", "/b", "/c", "/private"]);
});

test("through a server it gives the same lines, and fetching needs a curator", async () => {
  const kg = commandLine();
  const [key, reader] = [await kg.key("curate"), await kg.key("read")];
  const { url } = await kg.serve();
  await using remote = connect(url, { key, threads: 1 });
  const { root, place, keyring } = await withUpstream({}, remote);
  put(root, { "usr/bin/shell": program("evil!") });
  await using reading = connect(url, { key: reader, threads: 1 });
  expect((await rejection(reading.upstreams.add("mine", place, { keyring }))).code).toBe("FORBIDDEN");
  expect((await rejection(examined(reading, root, { fetch: true }))).code).toBe("FORBIDDEN");
  const { findings, brief } = await examined(remote, root, { fetch: true });
  expect(brief).toEqual(["high modified /usr/bin/shell"]);
  expect((await kg("examine", root, "--json")).items.filter((line) => line.finding)).toEqual(
    JSON.parse(JSON.stringify(findings)),
  );
  await remote.add(root, { package: "acme:golden:1" });
  expect((await remote.packages.entries("acme:golden:1")).items).toContainEqual(
    expect.objectContaining({ path: "bin", target: "usr/bin" }),
  );
});

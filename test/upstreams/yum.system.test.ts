import { expect } from "bun:test";
import { join } from "node:path";
import { examined } from "../examine/support.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, opened, sha256 } from "../support/product.ts";
import { namesOf, origin, publishFolder, signingFolder } from "./support.ts";

const test = testWith("rpmbuild", "rpmsign", "createrepo_c", "gpg");

const spec = `Name: %{what}\nEpoch: 2\nVersion: 1.0\nRelease: 1\nSummary: x\nLicense: x\nVendor: Example\nBuildArch: noarch
%description\nx\n%install\nmkdir -p %{buildroot}/opt\nprintf %{what} > %{buildroot}/opt/%{what}\n%files\n/opt/%{what}\n`;
const signRpms = (key) =>
  `rpmsign -D "_dbpath $PWD/db" -D '_gpg_name ${key}' -D '__gpg /usr/bin/gpg' --addsign yum/*.rpm`;
const index = "createrepo_c -q yum";
const signIndex = (key) => `gpg -q --yes -u ${key} -abs yum/repodata/repomd.xml`;

async function mirror(script) {
  const made = await signingFolder({ spec });
  await made.sh(`mkdir yum; for what in one two; do
    rpmbuild -bb --quiet -D "what $what" -D "_topdir $PWD/build" -D "_dbpath $PWD/db" -D "_binary_payload w0.ufdio" spec; done
    mv build/RPMS/*/*.rpm yum; ${script}`);
  const [server, repo] = [await origin(), await opened({ threads: 1 })];
  publishFolder(server, join(made.folder, "yum"));
  await repo.upstreams.add("base", `yum+${server.url}`, { keyring: made.keyring });
  return { ...made, server, repo };
}

test("the URL of the index or of its folder will do for the baseurl", async () => {
  const { repo, server } = await mirror(index);
  for (const ending of ["/", "/repodata", "/repodata/", "/repodata/repomd.xml"])
    expect((await repo.add(`yum+${server.url}${ending}`)).packages).toHaveLength(2);
});

const sound = {
  "a signed index": `${index}; ${signIndex("archive")}`,
  "signed packages": `${signRpms("archive")}; ${index}`,
  "both, and an index in xz": `${signRpms("archive")}; ${index} --general-compress-type xz; ${signIndex("archive")}`,
};
for (const [name, script] of Object.entries(sound))
  test(`${name} will do`, async () => {
    const { repo, server } = await mirror(script);
    const { packages, failed } = await repo.upstreams.refresh();
    expect([failed, packages]).toMatchObject([
      0,
      Array(2).fill({ verdict: "good", tags: expect.arrayContaining(["signature-verified"]) }),
    ]);
    server.requests.length = 0;
    await repo.upstreams.refresh();
    expect(server.statuses()).toEqual([304]);
  });

const changePayload = "sed -i 's/one\\x00070701/0ne\\x00070701/; s/two\\x00070701/tw0\\x00070701/' yum/*.rpm";
const forgeries = {
  "no signature": [index, /not signed/],
  "an index signed by another key": [`${signRpms("archive")}; ${index}; ${signIndex("other")}`, /no such key/],
  "packages signed by another key": [`${signRpms("other")}; ${index}`, /no such key/],
  "a changed index": [`${index}; ${signIndex("archive")}; echo >> yum/repodata/repomd.xml`, /does not verify/],
  "a changed header": [
    `${signRpms("archive")}; sed -i s/Example/Exemple/ yum/*.rpm; ${index}`,
    /header does not match/,
  ],
  "a changed payload": [`${signRpms("archive")}; ${changePayload}; ${index}`, /payload|does not verify/],
  "packages changed after the index": [`${index}; ${signIndex("archive")}; ${changePayload}`, /sha-?256|digest/i],
};
for (const [name, [script, message]] of Object.entries(forgeries))
  test(`${name} is refused, and vouches for nothing`, async () => {
    const { repo } = await mirror(script);
    const { packages, failures } = await repo.upstreams.refresh();
    expect([packages, failures[0].error.message, (await repo.stats()).files]).toEqual([
      [],
      expect.stringMatching(message),
      0,
    ]);
  });

test("an index whose signature has been stripped is refused", async () => {
  const { repo, server } = await mirror(sound["both, and an index in xz"]);
  await repo.upstreams.refresh();
  server.remove("/repodata/repomd.xml.asc");
  expect((await repo.upstreams.refresh("base", { force: true })).failures[0].error.message).toMatch(
    /it was when it was last seen/,
  );
});

test("examine fetches exactly the rpm that is installed", async () => {
  const { repo, server, sh, folder } = await mirror(sound["signed packages"]);
  await sh(
    `unshare -r rpm --root "$PWD/root" --dbpath /var/lib/rpm -i --nodeps --nosignature yum/one*; echo x > root/opt/one`,
  );
  const { findings, summary } = await examined(repo, join(folder, "root"), { fetch: true });
  expect([findings, summary.fetched]).toMatchObject([[{ path: "/opt/one", finding: "modified" }], 1]);
  expect(server.requests.filter(({ path }) => path.endsWith(".rpm"))).toHaveLength(1);
});

test("add verifies a local rpm, a file with a signature beside it, and a filter", async () => {
  const { folder, keyring, sh, server, repo } = await mirror(sound["signed packages"]);
  await sh("printf tool > tool; printf evil > evil; gpg -q -u archive -bs tool; cp tool.sig evil.sig");
  const kg = commandLine();
  const add = (path) => kg("add", join(folder, path), "--keyring", keyring);
  const statuses = [];
  for (const path of ["yum/one-1.0-1.noarch.rpm", "tool", "evil", "spec"]) statuses.push((await add(path)).status);
  expect(statuses).toEqual([0, 0, 2, 2]);
  expect(await kg.verdicts(...["one", "tool", "evil", spec].map(sha256))).toEqual([
    "good",
    "good",
    "unknown",
    "unknown",
  ]);
  const unverified = await repo.add(`yum+${server.url}`, { filter: ["tw*"] });
  expect([namesOf(unverified), unverified.notes]).toEqual([
    [expect.stringContaining(":two:")],
    [expect.stringContaining("unverified")],
  ]);
});

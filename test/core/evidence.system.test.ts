import { expect } from "bun:test";
import { readdirSync } from "node:fs";
import { made } from "../../src/formats/disks/testing/images.ts";
import { dockerLayout, layerOf, ociLayout, tarOf } from "../../src/formats/unpack/testing/makers.ts";
import { testWith } from "../support/needs.ts";
import { commandLine } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const evil = "#!/bin/sh\nevil\n";
const system = {
  "etc/passwd": "root:x:0:0::/root:/bin/sh\n",
  "etc/empty": "",
  "usr/bin/tool": "#!/bin/sh\ntool\n",
  "usr/lib/deep/er/evil": evil,
};
const badPath = "/usr/lib/deep/er/evil";

async function knowingEvil(cwd, env = {}) {
  const kg = commandLine(undefined, { cwd, env });
  await kg.ok("add", scratchFolder({ evil }), "--verdict", "bad", "--package", "lab:evil:1");
  return kg;
}
const pathsOf = ({ items }, wanted) => items.filter(wanted).map(({ path }) => path);
const badIn = (result) => pathsOf(result, ({ verdict }) => verdict === "bad");
const findingsIn = ({ items }) =>
  items.filter(({ finding }) => finding).map(({ severity, path }) => `${severity} ${path}`);
const summaryOf = ({ items }) => items.at(-1).summary;

testWith("mke2fs", "sfdisk")("a system over two volumes has the findings of its folder", async () => {
  const folder = made(
    `cp -a tree root; mv root/usr usr; mkdir root/usr; mke2fs -Fq -t ext4 -d usr p2 2M
    echo '/dev/sdb1 / ext4' > root/etc/fstab; echo '/dev/sdb2 /usr ext4' >> root/etc/fstab; cp root/etc/fstab tree/etc
    mke2fs -Fq -t ext4 -d root p1 2M; truncate -s 6M raw; printf '1M,2M\\n3M,2M\\n' | sfdisk -q raw
    dd if=p1 of=raw bs=1M seek=1 conv=notrunc; dd if=p2 of=raw bs=1M seek=3 conv=notrunc`,
    system,
  );
  const kg = await knowingEvil(folder);
  const ofImage = await kg("examine", "raw", "--json", "--all");
  expect(badIn(ofImage)).toEqual([badPath]);
  expect(findingsIn(ofImage).sort()).toEqual(findingsIn(await kg("examine", "tree", "--json", "--all")).sort());
});

testWith(
  "mke2fs",
  "qemu-img",
  "zip",
)("examine opens the image in an OVA or a zip, with its parts", async () => {
  const folder = made(
    `mke2fs -q -t ext4 -d tree raw 2M; qemu-img convert -O vmdk -o subformat=streamOptimized raw a.vmdk
    echo '<?xml version="1.0"?><Envelope/>' > a.ovf; tar cf a.ova a.ovf a.vmdk
    mkdir case; split -b 1M --numeric-suffixes=1 -a3 raw case/a.; cp tree${badPath} case; zip -qr -P secret a.zip case`,
    system,
  );
  const temporary = scratchFolder();
  const kg = await knowingEvil(folder, { TMPDIR: temporary });
  expect(findingsIn(await kg("examine", "a.ova", "--json"))).toEqual(findingsIn(await kg("examine", "raw", "--json")));
  expect((await kg("examine", "a.zip")).status).toBe(2);
  const zipped = await kg("examine", "a.zip", "--password", "secret", "--json");
  expect([zipped.status, badIn(zipped), summaryOf(zipped).files]).toEqual([1, ["/[outside]/case/evil", badPath], 5]);
  expect(readdirSync(temporary)).toEqual([]);
  expect((await kg("examine", "case/a.002")).stderr).toContain("name the first part");
});

testWith("mke2fs", "zip")("examine names an image that it leaves closed, and opens archives by password", async () => {
  const folder = made(
    `mkdir -p root/var/cache; mke2fs -q -t ext4 -d tree root/var/cache/raw 2M; zip -qj root/var/cache/a.zip root/var/cache/raw
    zip -qj -P secret root/b.zip tree${badPath}`,
    system,
  );
  const kg = await knowingEvil(folder);
  const result = await kg("examine", "root", "--password", "secret", "--json");
  expect(findingsIn(result)).toEqual(["high /b.zip!evil", "medium /var/cache/a.zip", "medium /var/cache/raw"]);
  expect(summaryOf(result).notRead.map(({ path }) => path)).toEqual(["/var/cache/raw", "/var/cache/a.zip!raw"]);
  expect(badIn(await kg("check", "root/b.zip", "--deep", "--password", "secret", "--json"))).toEqual([
    "root/b.zip!evil",
  ]);
  expect((await kg("check", "root/b.zip", "--password", "secret")).status).toBe(2);
});

testWith("mke2fs")("a large image that a walk meets has a row of its own", async () => {
  const folder = made("mkdir outer; mke2fs -q -t ext4 -d tree outer/raw 65M", system);
  const kg = await knowingEvil(folder);
  await kg.ok("add", "outer", "--verdict", "bad", "--no-content");
  expect(badIn(await kg("check", "outer", "--deep", "--json"))).toEqual(["outer/raw", `outer/raw!${badPath.slice(1)}`]);
});

testWith(
  "mke2fs",
  "fiwalk",
  "fls",
)("a list without a baseline names bad files and unknown programs", async () => {
  const folder = made(
    `mke2fs -q -t ext4 -d tree raw 2M; fiwalk -X a.xml raw; tsk_gettimes -m raw > a.body; fls -r -m / raw > bare.body
    cd tree; find . -type f | xargs sha256sum > ../a.sha256`,
    system,
  );
  const kg = await knowingEvil(folder);
  for (const list of ["a.xml", "a.body", "a.sha256"]) {
    const result = await kg("examine", list, "--json");
    expect([result.status, findingsIn(result)], list).toEqual([
      1,
      [`high ${badPath}`, "high /usr/bin/tool", "medium /etc/empty", "medium /etc/passwd"],
    ]);
    expect(result.stdout).not.toMatch(/tool.*empty file/);
  }
  const bare = await kg("examine", "bare.body");
  expect([bare.status, bare.stderr]).toEqual([2, expect.stringContaining("has paths but no hashes")]);
});

testWith("tar")("what a later member hides is one finding if it is data, and high if it is a program", async () => {
  const folder = made(
    "for n in $(seq 30); do echo $n > tree/etc/d$n; done; tar cf a.tar tree; tar rf a.tar tree",
    system,
  );
  const findings = findingsIn(await (await knowingEvil(folder))("examine", "a.tar", "--json"));
  expect(findings.filter((one) => one.includes("[replaced]")).map((one) => one.replace(/\/\d+/, ""))).toEqual([
    `high /[replaced]${badPath}`,
    "high /[replaced]/usr/bin/tool",
    "medium /[replaced]",
  ]);
});

testWith("tar")("whiteouts take files out of a container's system", async () => {
  const layers = [
    layerOf({ ...system, "opt/old/a": "a", "srv/gone": "b" }),
    layerOf({ "opt/old/.wh..wh..opq": "", "opt/old/new": "c", "srv/.wh.gone": "" }),
  ];
  const kg = await knowingEvil();
  for (const layout of [dockerLayout({ "a:1": layers }), ociLayout("a:1", layers)]) {
    const result = await kg("examine", tarOf(layout), "--json");
    expect([badIn(result), pathsOf(result, ({ path }) => /^\/(opt|srv)/.test(path))]).toEqual([
      [badPath],
      ["/opt/old/new"],
    ]);
  }
});

testWith(
  "mke2fs",
  "ewfacquire",
  "zip",
)("check --deep joins the segments of a zipped E01", async () => {
  const folder = made(
    "mke2fs -q -t ext4 -d tree a.raw 3M; ewfacquire -uq -c none -S 1MiB -t a a.raw; zip -q a.zip a.E0*",
    system,
  );
  const result = await (await knowingEvil(folder))("check", "a.zip", "--deep", "--json");
  expect([result.status, badIn(result)]).toEqual([1, [`a.zip!a.E01!${badPath.slice(1)}`]]);
  expect(result.stderr).toContain("it has the hash that was stored");
});

testWith("find")("the links of a baseline are not missing from a list that shows none", async () => {
  const folder = made("ln -s tool tree/usr/bin/link; cd tree; find . -type f | xargs sha256sum > ../list", {
    "usr/bin/tool": "tool",
  });
  const kg = commandLine(undefined, { cwd: folder });
  await kg.ok("add", "tree", "--package", "acme:server:1");
  expect(findingsIn(await kg("examine", "list", "--baseline", "acme:server:1", "--json"))).toEqual([]);
});

testWith("mkntfs")("the records of NTFS itself are no findings", async () => {
  const kg = await knowingEvil(made("truncate -s 4M raw; mkntfs -qFQ raw"));
  expect(findingsIn(await kg("examine", "raw", "--json"))).toEqual([]);
});

import { expect } from "bun:test";
import { readdirSync } from "node:fs";
import { made, onNtfs, shell, testAsRootWith } from "../../src/formats/disks/testing/images.ts";
import { layerOf, ociLayout, tarOf } from "../../src/formats/unpack/testing/makers.ts";
import { testWith } from "../support/needs.ts";
import { command, commandLine, run, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const evil = "#!/bin/sh\nevil\n";
const system = { "etc/passwd": "root:x:0:0::/root:/bin/sh\n", "usr/bin/tool": "#!/bin/sh\ntool\n" };

async function knowingEvil(options) {
  const kg = commandLine(undefined, options);
  await kg.ok("add", scratchFolder({ evil }), "--verdict", "bad", "--package", "lab:evil:1");
  return kg;
}
const pathsOf = ({ items }, wanted) => items.filter(wanted).map(({ path }) => path);
const isBad = ({ verdict }) => verdict === "bad";

testWith(
  "mke2fs",
  "zip",
  "qemu-img",
)("check --deep goes through images and archives in each other, also by a server", async () => {
  const folder = made(
    `tar czf tree/a.tgz -C tree evil; mke2fs -q -t ext4 -d tree raw 2M; qemu-img convert -O qcow2 raw vm.qcow2
    zip -q triage.zip vm.qcow2; mkdir outer; cp vm.qcow2 outer; mke2fs -q -t ext4 -d outer large.img 100M`,
    { evil },
  );
  const temporary = scratchFolder();
  const kg = await knowingEvil({ cwd: folder, env: { TMPDIR: temporary } });
  const args = ["check", "triage.zip", "large.img", "--deep", "--json"];
  const local = await kg(...args, "--threads", 1);
  expect(pathsOf(local, isBad)).toEqual(
    ["triage.zip", "large.img"].flatMap((outer) => [`${outer}!vm.qcow2!a.tgz!evil`, `${outer}!vm.qcow2!evil`]),
  );
  expect([local.status, readdirSync(temporary)]).toEqual([1, []]);
  expect(local.stderr).toContain("only the files in it were hashed");
  expect((await run([...args, "--server", (await kg.serve()).url], { cwd: folder })).items).toEqual(local.items);
  expect((await kg("check", "raw", "--json")).items).toMatchObject([{ verdict: "unknown", notOpened: true }]);
});

testWith(
  "mke2fs",
  "sfdisk",
  "ewfacquire",
)("a golden image is a baseline for an E01, whose volumes go by its fstab", async () => {
  const disk = (
    name,
  ) => `mke2fs -Fq -t ext4 -d tree p1 3M; mke2fs -Fq -t ext4 -L srv -d srv p2 3M; truncate -s 9M ${name}
    printf '1M,3M\\n4M,3M\\n' | sfdisk -q ${name}; dd if=p1 of=${name} bs=1M seek=1 conv=notrunc; dd if=p2 of=${name} bs=1M seek=4 conv=notrunc`;
  const folder = made(
    `mkdir srv tree/srv; echo page > srv/page; ln -s tool tree/usr/bin/link; ${disk("golden.raw")}
    echo changed >> tree/usr/bin/tool; printf '${evil}' | tee srv/x > tree/srv/hidden; ${disk("suspect.raw")}
    ewfacquire -uq -c fast -t suspect suspect.raw
    echo 7M,1M | sfdisk -qa suspect.raw; printf 'xxx-FVE-FS-' | dd of=suspect.raw bs=1M seek=7 conv=notrunc`,
    {
      ...system,
      "etc/fstab":
        "/dev/sda1 / ext4 defaults 0 1\nLABEL=srv /srv ext4 defaults 0 2\nUUID=1234 /data ext4 defaults 0 2\n",
    },
  );
  const kg = await knowingEvil({ cwd: folder });
  await kg.ok("add", "golden.raw", "--package", "acme:server:1");
  expect([await kg.verdicts(sha256("page\n")), (await kg("get", sha256("page\n"))).status]).toEqual([["good"], 2]);
  const examine = (image) => kg("examine", image, "--baseline", "acme:server:1", "--json");
  expect((await examine("golden.raw")).items.at(-1).summary).toMatchObject({
    files: 4,
    verified: 4,
    high: 0,
    medium: 0,
    errors: 0,
  });
  const suspect = await examine("suspect.E01");
  expect(pathsOf(suspect, isBad).sort()).toEqual(["/[covered]/srv/hidden", "/srv/x"]);
  expect([suspect.status, pathsOf(suspect, ({ finding }) => finding === "modified")]).toEqual([1, ["/usr/bin/tool"]]);
  expect(suspect.items.at(-1).summary.notRead.map(({ path }) => path)).toContain("/data");
  const locked = await examine("suspect.raw");
  expect([locked.status, locked.items[0].path, locked.items[0].error.message]).toEqual([
    2,
    "/[p3]",
    "the BitLocker volume is encrypted",
  ]);
  const server = await kg.serve();
  const added = await run([
    "add",
    `${folder}/golden.raw`,
    "--content",
    "--server",
    server.url,
    "--key",
    await kg.key("curate"),
  ]);
  expect([added.status, (await kg("get", sha256("page\n"))).stdout]).toEqual([0, "page\n"]);
});

testWith("zip")("examine finds the system in a tar, a zip, a container image and a list", async () => {
  const suspect = { ...system, "usr/bin/tool": "#!/bin/sh\nother\n", "tmp/x": evil };
  const folder = made(
    "mkdir -p host/C; cp -a tree/. host/C; tar czf a.tgz host; zip -qr a.zip host; cd tree; find . -type f | xargs md5sum > ../list.md5",
    suspect,
  );
  const kg = await knowingEvil({ cwd: folder });
  await kg.ok("add", scratchFolder(system), "--package", "acme:server:1");
  for (const evidence of ["a.tgz", "a.zip", tarOf(ociLayout("a:1", [layerOf(suspect)]), "image.tar"), "list.md5"]) {
    const result = await kg("examine", evidence, "--baseline", "acme:server:1", "--json");
    expect(
      [result.status, pathsOf(result, isBad), pathsOf(result, ({ finding }) => finding === "modified")],
      result.stderr,
    ).toEqual([1, ["/tmp/x"], ["/usr/bin/tool"]]);
    expect(result.items.at(-1).summary).toMatchObject({ files: 3, verified: 1, errors: 0 });
    if (evidence === "list.md5")
      expect(result.items.at(-1).summary.notRead[0].reason).toContain("a list has no content");
  }
});

for (const [streams, write] of [
  ["windows", "cp tree/evil m/a:hidden"],
  ["xattr", 'setfattr -n user.hidden -v "0s$(base64 tree/evil)" m/a'],
]) {
  testAsRootWith(
    "mkntfs",
    "ntfs-3g",
    "setfattr",
  )(`check --deep gives the streams of an ntfs-3g mount (${streams})`, async () => {
    const kg = await knowingEvil();
    const check = `${command.join(" ")} check m --deep --json --only bad --data ${kg.data} > found || true`;
    const folder = made(onNtfs(`echo a > m/a; ${write}; ${check}`, "", streams), { evil });
    expect(JSON.parse(shell(folder, "cat found")).path).toBe("m/a:hidden");
  });
}

testWith("mke2fs")("a bad image condemns none of its files, and vouches for none", async () => {
  const folder = made("mke2fs -q -t ext4 -d tree a.img 4M", system);
  const hashes = [await Bun.file(`${folder}/a.img`).bytes(), system["usr/bin/tool"]].map(sha256);
  const kg = commandLine(undefined, { cwd: folder });
  await kg.ok("add", "a.img", "--verdict", "bad");
  expect(await kg.verdicts(...hashes)).toEqual(["bad", "unknown"]);
  await kg("add", "a.img");
  expect(await kg.verdicts(...hashes)).toEqual(["bad", "unknown"]);

  const other = commandLine(undefined, { cwd: folder });
  await other.ok("add", "a.img");
  expect(await other.verdicts(...hashes)).toEqual(["good", "good"]);
  await other("tag", hashes[0], "--verdict", "bad");
  expect(await other.verdicts(...hashes)).toEqual(["bad", "unknown"]);
});

import { expect } from "bun:test";
import { testWith } from "../../../test/support/needs.ts";
import { afterTest, digestsOf } from "../../../test/support/product.ts";
import { made, noise, shell } from "../../formats/disks/testing/images.ts";
import { Scanner } from "./index.ts";

const files = { first: noise(5000), second: noise(200_000, 2) };

async function deepRows(path) {
  const scanner = new Scanner({ hashEngine: "auto", threads: 1 });
  afterTest(() => scanner.close());
  const rows = (await Array.fromAsync(scanner.hash([path], { deep: true }))).flat();
  return Object.fromEntries(rows.map((row) => [row.path.slice(path.length), row]));
}

testWith("mke2fs", "debugfs")("a cut image fails the files that the cut took, and gives the others", async () => {
  const folder = made(
    "mke2fs -q -t ext4 -b 1024 raw 1M; debugfs -w -f - raw <<< $'write tree/first first\\nwrite tree/second second'",
    files,
  );
  expect(await deepRows(`${folder}/raw`)).toMatchObject({
    "!first": digestsOf(files.first),
    "!second": digestsOf(files.second),
  });
  shell(folder, "truncate -s $(( $(debugfs -R 'bmap second 190' raw) * 1024 )) raw");
  const rows = await deepRows(`${folder}/raw`);
  expect(rows).toMatchObject({ "!first": digestsOf(files.first), "!second": { error: { code: "UNREADABLE" } } });
  expect(rows["!second"].sha256).toBeUndefined();
});

import { expect, test } from "bun:test";
import { localFolder, ShareError, withQuota, withRetention, withTrash } from "knowngood/shares";
import { rejection } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const folder = () => localFolder(scratchFolder({ report: "1234" }));

test("knowngood/shares exports a quota, which refuses a write past it", async () => {
  const file = await withQuota(folder(), 6).open(["more"], { write: true, create: "always" });
  await file.write(0, Buffer.from("56"));
  expect(await rejection(file.write(2, Buffer.from("7")))).toBeInstanceOf(ShareError);
  await file.abandon();
});

test("knowngood/shares exports a retention, which refuses a deletion", async () => {
  const driver = withRetention(folder(), 60_000);
  expect(await rejection(driver.remove(["report"]))).toBeInstanceOf(ShareError);
  expect((await driver.stat(["report"])).size).toBe(4);
});

test("knowngood/shares exports a trash, which keeps what is deleted", async () => {
  const driver = withTrash(folder());
  await driver.remove(["report"]);
  const [deletion] = await Array.fromAsync(driver.list([".trash"]));
  expect((await driver.stat([".trash", deletion.name, "report"])).size).toBe(4);
});

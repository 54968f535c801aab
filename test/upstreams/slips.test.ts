import { expect, test } from "bun:test";
import { answer } from "../../src/network/download/testing/origin.ts";
import { opened, rejection, sha256 } from "../support/product.ts";
import { origin } from "./support.ts";

test("a web page in place of a file is pointed out", async () => {
  const [server, repo] = [await origin(), await opened({ threads: 1 })];
  const page = '<!DOCTYPE HTML>\n<html><a href="repodata/">repodata/</a></html>';
  expect((await repo.add(server.publish("/yum/", page))).notes).toEqual([expect.stringContaining("yum+")]);
  expect((await repo.add(server.publish("/manual.html", page))).notes).toEqual([]);
});

test("the URL of an APT suite fails with what to write instead", async () => {
  const [server, repo] = [await origin(), await opened({ threads: 1 })];
  for (const options of [{}, { suite: "stable" }]) {
    const error = await rejection(repo.add(`apt+${server.url}/debian/dists/stable/`, options));
    expect(error.message).toContain("before /dists, and give --suite stable");
  }
});

test("the links of a simple index that has moved are relative to where it is now", async () => {
  const [server, repo] = [await origin(), await opened({ threads: 1 })];
  const wheel = "tool-1.0-py3-none-any.whl";
  server.handle("/simple/tool/", answer(301, { location: "/team/dev/simple/tool/" }));
  server.publish("/team/dev/simple/tool/", `<a href="../../files/${wheel}#sha256=${sha256("wheel")}">${wheel}</a>`);
  server.publish(`/team/dev/files/${wheel}`, "wheel");
  const added = await repo.add(`pypi+${server.url}/simple`, { filter: ["tool"], unpack: false });
  expect([added.failed, added.packages.length]).toEqual([0, 1]);
});

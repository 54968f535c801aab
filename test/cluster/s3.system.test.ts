import { afterAll, beforeAll, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { s3Driver } from "../../src/storage/store/s3-driver.ts";
import { storeContract } from "../../src/storage/store/testing/contract.ts";
import { commandLine, newDataFolder, rejection, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startS3 } from "../support/servers.ts";

let s3: Awaited<ReturnType<typeof startS3>>;
beforeAll(async () => {
  s3 = await startS3();
});
afterAll(() => s3.stop());

const driverAt = (url) => s3Driver({ url, scratchFolder: scratchFolder() });
const bucket = () =>
  new Bun.S3Client({ endpoint: s3.endpoint, bucket: "files", accessKeyId: "S3RVER", secretAccessKey: "S3RVER" });

storeContract("S3", () => driverAt(s3.storeAt(crypto.randomUUID())));

test("a range that the server ignores is cut to its length", async () => {
  await bucket().write("first/key", "abc");
  const pieces = await driverAt(s3.storeAt("first")).getItemRaw("key", { start: 0, end: 1 });
  expect(Buffer.concat(await Array.fromAsync(pieces)).toString()).toBe("a");
});

test("a folder of more than a thousand keys is listed whole", async () => {
  const names = Array.from({ length: 1010 }, (_, at) => `${1000 + at}`);
  for (let at = 0; at < names.length; at += 10)
    await Promise.all(names.slice(at, at + 10).map((name) => bucket().write(`many/ab/${name}`, name)));
  expect((await driverAt(s3.storeAt("many")).getKeys("ab")).sort()).toEqual(names);
});

test("a large file goes up in parts and comes back whole", async () => {
  const requests = [];
  using relay = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const { pathname, search } = new URL(request.url);
      requests.push(search);
      const body = ["PUT", "POST"].includes(request.method) ? await request.bytes() : undefined;
      const response = await fetch(s3.endpoint + pathname + search, {
        method: request.method,
        headers: request.headers,
        body,
      });
      return request.method === "HEAD" ? new Response(null, response) : response;
    },
  });
  const content = Buffer.alloc(17 * 2 ** 20 + 5, "eleven long");
  const kg = commandLine(newDataFolder(), {
    env: { KNOWNGOOD_STORE: s3.storeAt("large").replace(s3.endpoint, relay.url.origin) },
  });
  await kg.ok("add", scratchFolder({ large: content, empty: "" }));
  expect(requests.filter((search) => search.includes("partNumber="))).toHaveLength(3);
  expect(sha256((await kg.ok("get", sha256(content))).bytes)).toBe(sha256(content));
  await kg.ok("verify", "--read-data");
  expect(
    readdirSync(kg.data, { recursive: true }).filter((name) => Bun.file(join(kg.data, name)).size > 2 ** 24),
  ).toEqual([]);
});

test("a bucket that is missing or out of reach is an error, never a missing file", async () => {
  const kg = commandLine();
  for (const url of [s3.url.replace("@files", "@other"), s3.url.replace("S3RVER:", "NOBODY:")]) {
    const result = await kg("add", scratchFolder({ a: "a" }), "--store", url);
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining("STORE_UNAVAILABLE") });
    expect(result.stderr).not.toContain("S3RVER");
  }
  expect((await rejection(driverAt(s3.url.replace("@files", "@other")).hasItem("ab/cd"))).code).toBe(
    "STORE_UNAVAILABLE",
  );
  await s3.kill();
  expect((await rejection(driverAt(s3.url).hasItem("ab/cd"))).code).toBe("STORE_UNAVAILABLE");
  expect(await kg.verdicts(sha256("a"))).toEqual(["unknown"]);
});

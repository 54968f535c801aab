import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { testWith } from "../../../test/support/needs.ts";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { listAptPackages } from "./apt.ts";
import { createDownloader } from "./index.ts";
import { readStanzas } from "./stanzas.ts";
import { aptTools, buildAptPool, startAptRepository } from "./testing/apt-repository.ts";
import { hexOf, startOrigin } from "./testing/origin.ts";
import { failureOf, newFile } from "./testing/outcome.ts";

const aptTest = testWith(...aptTools);
const downloader = createDownloader({ attempts: 1 });
const [arm, amd, doc, extra] = ["hello_1.0_arm64", "hello_2+b1_amd64", "hello-doc_1.0_all", "extra_1.0_amd64"];
const everything = [arm, amd, doc, extra].sort();

let pool = null;
async function serve(options) {
  pool ??= await buildAptPool([
    { name: "hello", version: "2+b1" },
    { name: "hello", architecture: "arm64" },
    { name: "hello-doc", architecture: "all" },
    { name: "extra", component: "contrib" },
  ]);
  return startAptRepository(pool, options);
}

async function list({ url, suite }, choice, options) {
  const folder = scratchFolder();
  try {
    const repository = { url, suite, ...choice };
    return await Array.fromAsync(listAptPackages(downloader, repository, { scratchFolder: folder, ...options }));
  } finally {
    expect(readdirSync(folder)).toEqual([]);
  }
}
const names = async (...given) => (await list(...given)).map(({ name }) => name.replace(".deb", "")).sort();
const failure = (code, text) => ({ code, message: expect.stringContaining(text) });

aptTest("a package comes with the digest and size of the index, which catch a swap", async () => {
  await using server = await serve({ authorization: `Basic ${btoa("ann:secret")}` });
  const url = server.url.replace("//", "//ann:secret@");
  const [{ bytes, path }] = server.debs;
  const targets = await list(server, { url: `apt+${url}/`, architectures: ["amd64"], filter: ["hello"] });
  expect(targets).toEqual([
    {
      url: `${url}/pool/main/hello_2%2Bb1_amd64.deb`,
      name: "hello_2+b1_amd64.deb",
      expected: { algorithm: "sha256", hex: hexOf("sha256", bytes) },
      size: bytes.length,
      metadata: {
        aptPackage: "hello",
        aptVersion: "2+b1",
        aptArchitecture: "amd64",
        aptSuite: "stable",
        aptComponent: "main",
      },
    },
  ]);
  const file = newFile();
  await downloader.download(targets[0], file);
  expect(readFileSync(file)).toEqual(bytes);
  server.publish(`/${path}`, Buffer.from(bytes).reverse());
  expect((await failureOf(downloader.download(targets[0], file))).code).toBe("DIGEST_MISMATCH");
});

aptTest("components, architectures and globs choose, and nothing comes twice", async () => {
  await using server = await serve();
  expect(await names(server)).toEqual(everything);
  expect(await names(server, { components: ["contrib"] })).toEqual([extra]);
  expect(await names(server, { architectures: ["arm64"] })).toEqual([doc, arm]);
  expect(await names(server, { architectures: ["all"] })).toEqual([doc]);
  expect(await names(server, { filter: ["*-doc", "e?tra"] })).toEqual([extra, doc]);
});

aptTest("a choice that finds nothing is an error", async () => {
  await using server = await serve();
  for (const [choice, code, text] of [
    [{ filter: ["hello", "helo*"] }, "NOT_FOUND", 'matches "helo*"'],
    [{ components: ["non-free"] }, "NOT_FOUND", 'no component "non-free"; it has "main", "contrib"'],
    [{ architectures: ["mips"] }, "NOT_FOUND", 'no architecture "mips"'],
    [{ components: ["contrib"], architectures: ["arm64"] }, "NOT_FOUND", "has no package"],
    [{ suite: "sid" }, "FETCH_FAILED", "dists/sid/Release: the server answered 404"],
    [{ suite: undefined, components: ["main"] }, "BAD_REQUEST", "no components"],
  ]) {
    expect(await failureOf(list(server, choice))).toMatchObject(failure(code, text));
  }
});

for (const layout of [{ release: "Release" }, { endings: [""] }, { flat: true }, { flat: true, release: null }]) {
  aptTest(`reads the layout ${JSON.stringify(layout)}`, async () => {
    await using server = await serve(layout);
    expect(await names(server)).toEqual(everything);
    for (const target of await list(server)) await downloader.download(target, newFile());
  });
}

aptTest("a flat repository can be a folder, and is filtered by architecture", async () => {
  await using server = await serve({ flat: true });
  expect(await names(server, { suite: "./", architectures: ["arm64"] })).toEqual([doc, arm]);
});

testWith(...aptTools, "xz")("other compressions are read through the caller's decompressor", async () => {
  await using server = await serve({ endings: [".xz"] });
  const decompress = { ".xz": (file) => Bun.spawn(["xz", "-dc", file]).stdout };
  expect(await names(server, {}, { decompress })).toEqual(everything);
  expect((await failureOf(list(server))).code).toBe("UNSUPPORTED_FORMAT");
});

aptTest("a listed index that is absent gives way to the next form", async () => {
  await using server = await serve({ endings: [".gz", ""] });
  server.remove("/dists/stable/main/binary-amd64/Packages.gz");
  expect(await names(server)).toEqual(everything);
});

aptTest("an index that differs from the Release file is refused, unless it is fetched by hash", async () => {
  await using plain = await serve({ endings: [""] });
  await using hashed = await serve({ endings: [""], byHash: true });
  const [[folder, index]] = pool.indexes;
  const changed = String(index).replace("hello", "jello");
  for (const server of [plain, hashed]) server.publish(`/dists/stable/${folder}Packages`, changed);
  expect(await failureOf(list(plain))).toMatchObject(failure("DIGEST_MISMATCH", "Packages: expected the sha256"));
  expect(await names(hashed)).toEqual(everything);
});

test.each([
  ["/Packages.gz", Bun.gzipSync("Package: a\n".repeat(99)).slice(0, -9), "cannot read the index"],
  ["/Packages", "Package: a\nFilename: a.deb\nSize: 1\n", "has no valid SHA256"],
  ["/InRelease", "<html>Sign in</html>", "lists no SHA-256"],
])("a damaged %s is reported", async (path, body, text) => {
  await using server = await startOrigin();
  server.publish(path, body);
  expect(await failureOf(list(server))).toMatchObject(failure("BAD_LIST", text));
});

test("stanzas do not depend on where chunks end", async () => {
  const bytes = Buffer.from("\nPackage: a\r\nDescription: é\r\n more: b\r\n\r\n\nPACKAGE:b");
  for (let cut = 0; cut <= bytes.length; cut++) {
    const stanzas = await Array.fromAsync(readStanzas([bytes.subarray(0, cut), bytes.subarray(cut)]));
    expect(stanzas.map(Object.fromEntries)).toEqual([{ package: "a", description: "é\nmore: b" }, { package: "b" }]);
  }
});

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { testWith } from "../../../test/support/needs.ts";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { createDownloader, resolveNpmPackage } from "./index.ts";
import { packNpm, startNpmRegistry } from "./testing/npm-registry.ts";
import { hexOf } from "./testing/origin.ts";
import { failureOf, newFile } from "./testing/outcome.ts";

const npmTest = testWith("npm");
const downloader = createDownloader({ allowedHosts: ["127.0.0.1"], resolve: async () => [], attempts: 1 });
const resolve = (spec, registry, through = downloader) =>
  resolveNpmPackage(through, spec, { registry, scratchFolder: scratchFolder() });

let packed = null;
function packages() {
  packed ??= Promise.all([
    packNpm({ name: "sample", version: "1.0.0", tags: ["old"] }),
    packNpm({ name: "sample", version: "2.0.0" }),
    packNpm({ name: "@acme/tool", version: "0.1.0-rc.1" }),
  ]);
  return packed;
}

npmTest("a scoped package is downloaded with the registry's credentials and checked", async () => {
  await using registry = await startNpmRegistry(await packages(), { authorization: `Basic ${btoa("ann:secret")}` });
  const { bytes, filename } = registry.packages[2];
  const url = registry.url.replace("//", "//ann:secret@");
  const target = await resolve("npm:@acme/tool@0.1.0-rc.1", url);
  expect(target).toEqual({
    url: `${url}/@acme/tool/-/${filename}`,
    name: filename,
    expected: { algorithm: "sha512", hex: hexOf("sha512", bytes) },
    metadata: { npmPackage: "@acme/tool", npmVersion: "0.1.0-rc.1" },
  });
  expect(registry.requests[0].url).toBe("/@acme%2ftool");
  const file = newFile();
  await downloader.download(target, file);
  expect(readFileSync(file)).toEqual(bytes);
  registry.publish(`/@acme/tool/-/${filename}`, registry.packages[0].bytes);
  expect((await failureOf(downloader.download(target, file))).code).toBe("DIGEST_MISMATCH");
});

npmTest("a version, a tag or neither chooses the release", async () => {
  await using registry = await startNpmRegistry(await packages());
  for (const [suffix, version] of Object.entries({
    "": "2.0.0",
    "@old": "1.0.0",
    "@1.0.0": "1.0.0",
    "@v2.0.0": "2.0.0",
  })) {
    expect((await resolve(`npm:sample${suffix}`, registry.url)).metadata.npmVersion).toBe(version);
  }
  for (const spec of ["npm:absent", "npm:sample@3.0.0", "npm:sample@^1", "npm:sample@constructor"]) {
    expect((await failureOf(resolve(spec, registry.url))).code).toBe("NOT_FOUND");
  }
  registry.publish("/sample", "<html>");
  expect((await failureOf(resolve("npm:sample", registry.url))).message).toEndWith("did not answer with JSON");
});

npmTest("the strongest digest is used, and a package without one is refused", async () => {
  const [sample] = await packages();
  const resolveWith = async (dist) => {
    await using registry = await startNpmRegistry([{ ...sample, dist }]);
    return await resolve("npm:sample", registry.url);
  };
  const both = `sha1-${Buffer.from(sample.shasum, "hex").toString("base64")} ${sample.integrity}`;
  expect((await resolveWith({ integrity: both })).expected.algorithm).toBe("sha512");
  expect((await resolveWith({ integrity: undefined })).expected).toEqual({ algorithm: "sha1", hex: sample.shasum });
  for (const dist of [{ integrity: "sha512-AAAA" }, { integrity: undefined, shasum: undefined }]) {
    expect((await failureOf(resolveWith(dist))).message).toContain("no usable integrity value or shasum");
  }
});

/** Answers every request itself, so that no registry is contacted. */
function standIn(tarball) {
  const asked = [];
  const transport = async ({ url }) => {
    asked.push(url.href);
    return Response.json({ versions: { "1.0.0": { dist: { tarball, shasum: "0".repeat(40) } } } });
  };
  return { asked, through: createDownloader({ transport }) };
}

test.each([
  ["https://cdn.example.org/a.tgz", "https://cdn.example.org/a.tgz"],
  ["https://registry.npmjs.org/a/-/a.tgz", "https://ann:secret@npm.example.org/mirror/a/-/a.tgz"],
])("the tarball %s is fetched from %s", async (tarball, url) => {
  const { through } = standIn(tarball);
  expect((await resolve("npm:a@1.0.0", "https://ann:secret@npm.example.org/mirror/", through)).url).toBe(url);
});

test("the registry comes from the option, else the environment, else npm's default", async () => {
  const { asked, through } = standIn("https://example.org/a.tgz");
  const saved = ["npm_config_registry", "NPM_CONFIG_REGISTRY"].map((name) => [name, process.env[name]]);
  try {
    for (const [name] of saved) delete process.env[name];
    await resolve("npm:a@1.0.0", undefined, through);
    process.env.npm_config_registry = "https://env.example.org/npm";
    await resolve("npm:a@1.0.0", undefined, through);
    await resolve("npm:a@1.0.0", "https://option.example.org", through);
  } finally {
    for (const [name, value] of saved) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  }
  expect(asked).toEqual([
    "https://registry.npmjs.org/a",
    "https://env.example.org/npm/a",
    "https://option.example.org/a",
  ]);
});

test.each(["npm:", "npm:@scope", "npm:a/b", "npm:..", "npm:a@", "npm:a?b"])("%s is not a package", async (spec) => {
  expect((await failureOf(resolve(spec, undefined, standIn().through))).code).toBe("BAD_REQUEST");
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { startOrigin } from "./origin.ts";
import { run } from "./run.ts";

/** Packs `{ name, version, files?, tags? }` with `npm pack`, offline. The digests are the ones that npm reports. */
export async function packNpm({ name, version, files = { "index.js": `// ${name} ${version}\n` }, tags = [] }) {
  const folder = scratchFolder({ "package.json": JSON.stringify({ name, version }), ...files });
  const offline = ["--offline", "--no-update-notifier", "--ignore-scripts", "--cache", scratchFolder()];
  const report = JSON.parse(await run(["npm", "pack", "--json", ...offline], { cwd: folder }));
  const [{ filename, integrity, shasum }] = Object.values(report);
  return { name, version, tags, filename, integrity, shasum, bytes: readFileSync(join(folder, filename)) };
}

/**
 * An origin that serves packages, packed already or not. The last version of a name is its "latest".
 * A package's `dist` overrules fields of its entry.
 */
export async function startNpmRegistry(packages, options) {
  const packed = await Promise.all(packages.map((each) => (each.bytes ? each : packNpm(each))));
  const origin = await startOrigin(options);
  for (const [name, releases] of Map.groupBy(packed, (each) => each.name)) {
    const document = { name, "dist-tags": {}, versions: {} };
    for (const { version, tags, filename, integrity, shasum, bytes, dist } of releases) {
      const tarball = origin.publish(`/${name}/-/${filename}`, bytes);
      document.versions[version] = { name, version, dist: { tarball, integrity, shasum, ...dist } };
      for (const tag of ["latest", ...tags]) document["dist-tags"][tag] = version;
    }
    origin.publish(`/${name}`, JSON.stringify(document), { headers: { "content-type": "application/json" } });
  }
  return { ...origin, packages: packed };
}

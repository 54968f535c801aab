import { chmodSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { hexOf, startOrigin } from "./origin.ts";
import { run } from "./run.ts";

/** For `testWith(...aptTools)`. An index in ".xz" needs "xz" too. */
export const aptTools = ["dpkg-deb", "dpkg-scanpackages"];

const compressors = {
  "": (text) => text,
  ".gz": (text) => Bun.gzipSync(text),
  ".xz": (text) => run(["xz", "-0"], { stdin: text }),
};

/**
 * Builds packages, each `{ name, version?, architecture?, component?, files? }`, and indexes them with Debian's tools.
 * The result can be served many times.
 */
export async function buildAptPool(packages) {
  const root = scratchFolder();
  const debs = await Promise.all(packages.map((description) => buildDeb(root, description)));
  const scan = (...rest) => run(["dpkg-scanpackages", "--multiversion", ...rest], { cwd: root });
  const real = new Set(debs.map((deb) => deb.architecture).filter((architecture) => architecture !== "all"));
  const folders = [...new Set(debs.map((deb) => deb.component))].flatMap((component) =>
    [...(real.size > 0 ? real : ["amd64"])].map(async (architecture) => [
      `${component}/binary-${architecture}/`,
      await scan("--arch", architecture, `pool/${component}`),
    ]),
  );
  const [flatIndex, ...indexes] = await Promise.all([scan("."), ...folders]);
  return { debs, indexes, flatIndex };
}

async function buildDeb(root, { name, version = "1.0", architecture = "amd64", component = "main", files }) {
  const fields = `Package: ${name}\nVersion: ${version}\nArchitecture: ${architecture}\n`;
  const tree = scratchFolder({
    "DEBIAN/control": `${fields}Maintainer: Tests <tests@example.org>\nDescription: a sample\n On two lines: café.\n`,
    ...(files ?? { [`usr/share/${name}/about`]: fields }),
  });
  chmodSync(join(tree, "DEBIAN"), 0o755);
  const path = `pool/${component}/${name}_${version}_${architecture}.deb`;
  mkdirSync(dirname(join(root, path)), { recursive: true });
  await run(["dpkg-deb", "--root-owner-group", "-Zgzip", "--build", tree, join(root, path)]);
  return { name, version, architecture, component, path, bytes: readFileSync(join(root, path)) };
}

/**
 * An origin that serves a pool, or a list of packages, as the suite "stable" or as a flat repository.
 * `release` is "InRelease", "Release" or null.
 */
export async function startAptRepository(contents, options = {}) {
  const { flat = false, endings = [".gz"], release = "InRelease", byHash = false, authorization } = options;
  const pool = Array.isArray(contents) ? await buildAptPool(contents) : contents;
  const origin = await startOrigin({ authorization });
  for (const deb of pool.debs) origin.publish(`/${deb.path}`, deb.bytes);

  const base = flat ? "/" : "/dists/stable/";
  let text = `Origin: Example\nSuite: stable\nAcquire-By-Hash: ${byHash ? "yes" : "no"}\nSHA256:\n`;
  for (const [folder, index] of flat ? [["", pool.flatIndex]] : pool.indexes) {
    for (const ending of endings) {
      const bytes = await compressors[ending](index);
      const sha256 = hexOf("sha256", bytes);
      origin.publish(`${base}${folder}Packages${ending}`, bytes);
      if (byHash) origin.publish(`${base}${folder}by-hash/SHA256/${sha256}`, bytes);
      text += ` ${sha256} ${String(bytes.length).padStart(8)} ${folder}Packages${ending}\n`;
    }
  }
  if (release) origin.publish(base + release, release === "InRelease" ? inSignatureFrame(text) : text);
  return { ...origin, debs: pool.debs, suite: flat ? undefined : "stable" };
}

function inSignatureFrame(text) {
  const signature = "-----BEGIN PGP SIGNATURE-----\n\nbm90IGNoZWNrZWQ=\n-----END PGP SIGNATURE-----\n";
  return `-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n${text}${signature}`;
}

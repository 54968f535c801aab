import type { PackageIdentity } from "../types.ts";
import { type ArchiveFacts, clipped, purlOf, renamed } from "./parts.ts";

/** A repository puts the time and the number of a build in the place of SNAPSHOT. */
const snapshot = String.raw`-(?:SNAPSHOT|\d{8}\.\d{6}-\d+)`;
const snapshotAtEnd = new RegExp(`${snapshot}$`, "i");
const afterVersion = new RegExp(String.raw`^(?:${snapshot})?(?:-([\w.-]+))?$`, "i");

export function mavenIdentity(bytes: Buffer): PackageIdentity | undefined {
  const text = bytes.toString();
  const [vendor, product, version] = ["groupId", "artifactId", "version"].map((key) =>
    clipped(new RegExp(`^${key}[ \\t]*[=:](.*)$`, "m").exec(text)?.[1]),
  );
  if (!vendor || !product || !version) return undefined;
  return {
    name: { vendor, product, version },
    purl: purlOf("maven", [vendor, product], version),
    displayName: `${product} ${version}`,
    metadata: {},
  };
}

export function mavenBuild(identity: PackageIdentity, archive: ArchiveFacts): PackageIdentity {
  const { vendor, product, version = "" } = identity.name;
  const stem = archive.name.replace(/\.[a-z]+$/i, "");
  const release = `${product}-${version.replace(snapshotAtEnd, "")}`;
  const isNamed = stem.slice(0, release.length).toLowerCase() === release.toLowerCase();
  const byName = isNamed ? afterVersion.exec(stem.slice(release.length)) : null;
  const byContent = (): string | undefined => (holdsOnlySources(archive.paths()) ? "sources" : undefined);
  const classifier = byName ? clipped(byName[1]) : byContent();
  if (!classifier) return identity;
  const purl = purlOf("maven", [vendor, product], version, { classifier });
  return renamed({ ...identity, purl }, { ...identity.name, os: classifier });
}

function holdsOnlySources(paths: Iterable<string>): boolean {
  let hasSources = false;
  for (const path of paths) {
    if (/\.(class|jar)$/.test(path)) return false;
    hasSources ||= /\.(java|kt|scala|groovy)$/.test(path);
  }
  return hasSources;
}

/** A jar that was not built by Maven has only the pom.properties of what it shades, and most classes elsewhere. */
export function isShadedDependency({ name }: PackageIdentity, paths: Iterable<string>): boolean {
  const groupFolder = `/${name.vendor?.replaceAll(".", "/")}/`;
  let lead = 0;
  for (const path of paths) {
    if (path.endsWith(".class")) lead += `/${path}`.includes(groupFolder) ? 1 : -1;
  }
  return lead < 0;
}

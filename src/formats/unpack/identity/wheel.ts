import type { NameParts } from "../../../domain/index.ts";
import type { PackageIdentity } from "../types.ts";
import { type ArchiveFacts, clipped, headerFields, metadataOf, purlOf, renamed } from "./parts.ts";

const plainTags = ["py3-none-any", "py2.py3-none-any"];

/** From the METADATA of an installed distribution, which does not say what build it was. */
export function pythonName(metadata: string): NameParts | undefined {
  return wheelIdentity(Buffer.from(metadata), "", "")?.name;
}

export function wheelIdentity(bytes: Buffer, _path: string, archiveName: string): PackageIdentity | undefined {
  const fields = headerFields(bytes.toString());
  const stated = fields.get("name");
  const version = fields.get("version");
  if (!stated || !version) return undefined;
  const product = stated.toLowerCase().replace(/[-_.]+/g, "-");
  // Catalogs hold wheels under this name, so it stays as the former one where `wheelBuild` gives another.
  const [, python, abi, platform] = /-([^-]+)-([^-]+)-([^-]+)\.whl$/i.exec(archiveName) ?? [];
  const build = platform && platform !== "any" ? { os: `${python}-${abi}`, arch: platform } : {};
  return {
    name: { vendor: "pypi", product, version, ...build },
    purl: purlOf("pypi", [product], version),
    displayName: `${stated} ${version}`,
    metadata: metadataOf({
      description: fields.get("summary"),
      homepage: fields.get("home-page"),
      license: fields.get("license-expression") ?? fields.get("license"),
    }),
  };
}

/** One release has a wheel for each interpreter and platform, with different files, so these are part of the name. */
export function wheelBuild(identity: PackageIdentity, archive: ArchiveFacts): PackageIdentity {
  const named = /-([a-z]+\d[\w.]*-[\w.]+-[\w.]+)\.whl$/i.exec(archive.name)?.[1];
  const tag = named ?? archive.companion;
  if (!tag) return identity;
  const [python, abi, platform] = tag.split("-");
  const { vendor, product, version = "" } = identity.name;
  const plain = { vendor, product, version };
  if (plainTags.includes(tag.toLowerCase())) return { ...renamed(identity, plain), distinction: python?.toLowerCase() };
  const fileName = named ? archive.name : archive.folder.replace(/\.dist-info$/, () => `-${tag}.whl`);
  const purl = purlOf("pypi", [product], version, { file_name: fileName });
  return renamed({ ...identity, purl }, { ...plain, os: `${python}-${abi}`, arch: platform });
}

/** The `Tag` lines of a WHEEL file, joined as a file name has them. */
export function tagOfWheelFile(bytes: Buffer): string | undefined {
  const tags = [...bytes.toString().matchAll(/^Tag:[ \t]*([\w.]+)-([\w.]+)-([\w.]+)[ \t]*$/gim)];
  if (tags.length === 0) return undefined;
  return [1, 2, 3].map((part) => clipped([...new Set(tags.map((tag) => tag[part]))].join("."))).join("-");
}

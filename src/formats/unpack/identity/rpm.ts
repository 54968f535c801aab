import type { PackageIdentity } from "../types.ts";
import { clipped, metadataOf, purlOf } from "./parts.ts";

interface TaggedValues {
  text(tag: number): string | undefined;
  number(tag: number): number | undefined;
}

const tag = {
  name: 1000,
  version: 1001,
  release: 1002,
  epoch: 1003,
  summary: 1004,
  vendor: 1011,
  license: 1014,
  packager: 1015,
  url: 1020,
  os: 1021,
  arch: 1022,
  sourceRpm: 1044,
};

/** The namespaces that package URLs use for distributions, whose Vendor tags are company names. */
const distributions = /fedora|centos|red ?hat|opensuse|suse|almalinux|rocky|oracle|amazon|mageia/;

export function rpmIdentity(header: TaggedValues, isSigned: boolean): PackageIdentity | undefined {
  const text = (name: keyof typeof tag): string | undefined => clipped(header.text(tag[name]));
  const product = text("name");
  if (!product || !text("version")) return undefined;
  const version = [text("version"), text("release")].filter(Boolean).join("-");
  const epoch = header.number(tag.epoch) || undefined;
  // A source package has the architecture that it was built on, and is told by having no source package itself.
  const arch = text("sourceRpm") ? text("arch") : "src";
  const stated = text("vendor")?.toLowerCase();
  const vendor = distributions.exec(stated ?? "")?.[0].replace(" ", "") ?? stated;
  const fullVersion = epoch ? `${epoch}:${version}` : version;
  return {
    name: { vendor, product, version: fullVersion, os: text("os")?.toLowerCase(), arch },
    distinction: isSigned ? "signed" : "unsigned",
    purl: purlOf("rpm", [vendor, product], version, { arch, epoch: epoch?.toString() }),
    displayName: `${product} ${fullVersion}`,
    metadata: metadataOf({
      description: text("summary"),
      homepage: text("url"),
      license: text("license"),
      maintainer: text("packager"),
      sourcePackage: text("sourceRpm"),
    }),
  };
}

import { capabilitiesOfText, kindOfMode, type PackageEntry, permissionsOf } from "../../../../domain/index.ts";
import type { RpmHeader } from "./header.ts";

// biome-ignore format: from rpm's rpmtag.h
const tag = {
  modes: 1030, digests: 1035, targets: 1036, flags: 1037, users: 1039, groups: 1040, verifyFlags: 1045,
  folderNumbers: 1116, baseNames: 1117, folders: 1118, capabilities: 5010,
};
const scriptTags = { prein: 1023, postin: 1024, pretrans: 1151, posttrans: 1152 };
const flag = { config: 1, missingOk: 8, ghost: 64 };
const verifiesDigest = 1;

/** `digest` is in whichever algorithm the package was built with. */
export type RpmFile = PackageEntry & { digest?: string };

export function* rpmFiles(header: RpmHeader): Generator<RpmFile> {
  const folders = header.texts(tag.folders);
  const folderNumbers = header.numbers(tag.folderNumbers);
  const modes = header.numbers(tag.modes);
  const flags = header.numbers(tag.flags);
  const verifyFlags = header.numbers(tag.verifyFlags);
  const digests = header.texts(tag.digests);
  const targets = header.texts(tag.targets);
  const users = header.texts(tag.users);
  const groups = header.texts(tag.groups);
  const capabilities = header.texts(tag.capabilities);
  for (const [at, name] of header.texts(tag.baseNames).entries()) {
    const mode = modes[at] ?? 0;
    const kind = kindOfMode(mode) as PackageEntry["kind"];
    const has = (bits: number): boolean => ((flags[at] ?? 0) & bits) !== 0;
    const isUnverified = kind === "file" && ((verifyFlags[at] ?? verifiesDigest) & verifiesDigest) === 0;
    yield {
      path: `${folders[folderNumbers[at] ?? 0] ?? ""}${name}`.replace(/^\/+/, ""),
      kind,
      mode: permissionsOf(mode),
      user: users[at],
      group: groups[at],
      capabilities: capabilities[at] ? capabilitiesOfText(capabilities[at]) : undefined,
      target: targets[at] || undefined,
      config: has(flag.config) || undefined,
      volatile: has(flag.ghost | flag.missingOk) || isUnverified || undefined,
      digest: digests[at] || undefined,
    };
  }
}

/** The header, not the payload, is what rpm installs by. */
export function* rpmEntries(header: RpmHeader): Generator<PackageEntry> {
  for (const { digest: _, ...entry } of rpmFiles(header)) yield entry;
  for (const [path, number] of Object.entries(scriptTags)) {
    const [script] = header.texts(number);
    if (script) yield { path, kind: "control", script };
  }
}

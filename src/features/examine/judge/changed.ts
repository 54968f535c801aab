import { nameOf, quoted } from "../../../domain/index.ts";
import { type Difference, differencesOf, octal, privilegesOf } from "../attributes.ts";
import { byWhom } from "../contents.ts";
import type { Expectation, Facts, Item, Judgement, Reference } from "../model.ts";
import { low, mentions, type System } from "./system.ts";

// Paths that a trusted package or baseline has, and that are not as it has them.

const kindNames = {
  file: "a file",
  control: "a file",
  folder: "a folder",
  symlink: "a link",
  hardlink: "a link",
  special: "a device",
};
const namedMembers = 3;

const shipperOf = ({ installed }: Reference): string => (installed ? "its package" : "the baseline");

export function wrongVersion({ name }: Reference, other: string): Judgement {
  return {
    finding: "wrong-version",
    severity: "medium",
    reason: `it is from ${other}, not from the installed version`,
    rule: "packaged",
    package: name,
    fold: {
      key: `version ${name}`,
      over: 1,
      reason: `are not as in the installed version, but as in ${other}`,
      finding: "wrong-version",
    },
  };
}

export function judgeChanged(item: Item, expected: Expectation, system: System): Judgement | undefined {
  const { facts } = item;
  const change =
    facts && ["file", "control"].includes(expected.kind)
      ? contentChange(item, facts, expected, system)
      : kindChange(item, expected);
  if (!change || change.severity === "low") return change;
  const privileges = privilegesOf(item, item.shipped === null ? item : item.shipped?.entry);
  const isProgram = expected.isProgram || system.isProgram(item) || leadsToProgram(item, system);
  const reason = [
    change.reason,
    ...(privileges.length > 0 ? [`it has gained ${privileges.join(", ")}`] : []),
    ...(expected.diverted ? [`it was diverted to ${quoted(expected.path)}`] : []),
  ].join("; ");
  const isSevere = isProgram || privileges.length > 0;
  const severity = isSevere && change.finding !== "unverifiable" ? "high" : change.severity;
  return system.ranked(item.path, false, { ...change, reason, severity, rule: isSevere ? "program" : change.rule });
}

function leadsToProgram({ kind, path }: Item, system: System): boolean {
  const end = kind === "symlink" ? system.evidence.followed(path) : undefined;
  const isLibrary = /\.so(\.\d+)*$/.test(path);
  return kind === "symlink" && (isLibrary || (end?.kind === "file" && ((end.mode ?? 0) & 0o111) !== 0));
}

function kindChange(item: Item, { kind, target = "", reference }: Expectation): Judgement | undefined {
  // A share does not say where a link leads.
  if (item.kind === "symlink" && item.target === undefined)
    return low("not compared", "its target cannot be read", "unverifiable");
  const [is, was] = [
    item.kind === "symlink" ? `a link to ${quoted(item.target ?? "")}` : kindNames[item.kind],
    kind === "symlink" ? `a link to ${quoted(target)}` : kindNames[kind],
  ];
  return {
    finding: item.kind === "symlink" || kind === "symlink" ? "link-changed" : "modified",
    severity: "medium",
    reason: `it is ${is}, where ${shipperOf(reference)} has ${was}`,
    rule: "packaged",
    package: reference.name,
  };
}

function contentChange(item: Item, facts: Facts, expected: Expectation, system: System): Judgement | undefined {
  const { reference } = expected;
  const base = { severity: "medium", rule: "packaged", package: reference.name } as const;
  if (facts.sha256 === expected.sha256) {
    // Each bad member is a finding of its own.
    if (facts.inside?.bad) return undefined;
    const reason = `it is as shipped, but the catalog has it as ${facts.verdict}, not as good`;
    const fold = {
      key: `withheld ${reference.name}`,
      over: 1,
      reason: "are as shipped, but the catalog does not have them as good",
    };
    return { ...base, finding: "unverifiable", reason, fold };
  }
  if (item.size === 0)
    return {
      ...base,
      finding: "modified",
      reason: `it was emptied; ${shipperOf(reference)} has ${expected.size ?? "some"} bytes there`,
    };
  const other = system.otherRelease(facts, reference);
  if (other) return wrongVersion(...other);
  const holders = system.installedHolders(item);
  if (holders.some(({ installed }) => reference.installed?.companions?.includes(installed?.name.product ?? "")))
    return {
      ...low("copies made by packages", "its package replaced it by a file of a package that it depends on"),
      package: reference.name,
    };
  if (facts.verdict !== "unknown") {
    const names = facts.knownAs ? ` as ${facts.knownAs.map(quoted).join(", ")}` : "";
    return {
      ...base,
      finding: "misplaced",
      reason: `another file stands in its place, known${names}${byWhom(facts)}`,
    };
  }
  const differing = facts.inside?.differing;
  const more = differing && differing.length > namedMembers ? `, and ${differing.length - namedMembers} more` : "";
  const members =
    differing &&
    (differing.length > 0
      ? `: ${differing.slice(0, namedMembers).join(", ")}${more}`
      : ", though its members are the same");
  const what = expected.config ? "this setting differs" : "it differs";
  const reason = `${what} from what ${shipperOf(reference)} has there${members ?? ""}`;
  // A few changed files are each worth their line. When most of a package differs, it is another build.
  const fold = {
    key: `modified ${reference.name}`,
    over: Math.max(8, reference.files / 2),
    reason: `differ from what ${shipperOf(reference)} has`,
  };
  return { ...base, finding: "modified", reason, fold };
}

/** `ignored` kinds differ on most files, and so tell how the evidence was copied. */
export function judgeAttributes(
  item: Item,
  ignored: ReadonlySet<Difference["kind"]>,
  system: System,
): Judgement | undefined {
  const reference = item.shipped?.reference ?? item.verifiedBy;
  if (item.shipped === null || !reference) return undefined;
  // A package with no entry for it, such as a wheel, ships no privileges.
  const entry = item.shipped?.entry ?? (reference.hasEntries ? { path: item.path, kind: "file" as const } : undefined);
  if (!entry) return undefined;
  const differences = differencesOf(item, entry, reference, system.comparison.accounts).filter(
    ({ kind }) => !ignored.has(kind),
  );
  if (differences.length === 0) return undefined;
  const text = differences.map((difference) => difference.text).join("; ");
  if (isSetByScript(item, differences, reference, system))
    return {
      ...low("modes set by packages", `${text}; its package's script sets that`, "mode-changed"),
      package: reference.name,
    };
  const has = (kind: Difference["kind"]): boolean => differences.some((difference) => difference.kind === kind);
  const isProgram = item.kind === "file" && ((entry.mode ?? 0) & 0o111) !== 0;
  const claim = system.dpkg.overridden.has(item.path) || system.dpkg.overridden.has(`/${entry.path}`);
  const judgement: Judgement = {
    finding: "mode-changed",
    severity: has("privilege") || (has("exposure") && isProgram) ? "high" : "medium",
    reason: claim ? `${text}; dpkg's statoverride asks for that, which anyone with root can write` : text,
    rule: has("privilege") ? "privilege" : "packaged",
    package: reference.name,
    fold: has("privilege")
      ? undefined
      : { key: `mode ${reference.name}`, over: 5, reason: "have another mode or owner than was shipped" },
  };
  return has("exposure")
    ? system.ranked(item.kind === "folder" ? `${item.path}/*` : item.path, false, judgement)
    : judgement;
}

/** Debian's packages ship plain files, and their scripts then add privileges. The script must name each. */
function isSetByScript(item: Item, differences: Difference[], reference: Reference, system: System): boolean {
  const isNamed = system.isScripted(item.path) || mentions(reference, nameOf(item.path));
  if (!isNamed || !/chmod|chown|chgrp|statoverride|setcap|set_perms|sysusers|tmpfiles/.test(reference.scripts))
    return false;
  const digits = octal(item.mode ?? 0).replace(/^0/, "");
  const hasMode = new RegExp(`\\b0*${digits}\\b`).test(reference.scripts);
  const privileges = privilegesOf(item, item.shipped?.entry);
  const isGranted = (privilege: string): boolean =>
    privilege.startsWith("cap_") ? reference.scripts.toLowerCase().includes(privilege) : hasMode;
  return differences.every(({ kind }) => {
    if (kind === "privilege") return privileges.every(isGranted);
    return kind === "owner" ? isScriptedOwner(item, reference, system) : hasMode;
  });
}

function isScriptedOwner({ uid, gid }: Item, reference: Reference, { comparison: { accounts } }: System): boolean {
  const isNamed = (id: number | undefined, ids: Map<string, number>): boolean =>
    id === 0 || ids.entries().some(([name, number]) => number === id && mentions(reference, name));
  return isNamed(uid, accounts.users) && isNamed(gid, accounts.groups);
}

import { mapAhead, type PackageEntry, toFailure } from "../../domain/index.ts";
import type { Accounts, Placement } from "../../formats/inventories/index.ts";
import type { Member } from "../../storage/catalog/index.ts";
import { differencesOf, privilegesOf } from "./attributes.ts";
import type { Run } from "./context.ts";
import { programOf } from "./describe.ts";
import type { Evidence } from "./evidence.ts";
import { completeEntries } from "./fetch.ts";
import type { Expectation, Item, Reference } from "./model.ts";
import { askedAhead } from "./references.ts";

interface Candidate {
  item: Item;
  size: number;
  expected: Expectation;
}

const membersPerPage = 5000;
const mergedFolder = /^\/(s?bin|lib(32|64|x32|o32)?|usr\/sbin)$/;

/** Holds each path of a system against what its packages and baselines have there, and notes the outcome on the item. */
export class Comparison {
  readonly references: Reference[] = [];
  /** By their real path. */
  readonly missing = new Map<string, Expectation>();
  readonly diverted: Expectation[] = [];
  /** The links that installers make, to the files that they should lead to. */
  readonly installerLinks = new Map<string, { target: string; reference: Reference }>();
  /** For each place whose files may be left out, how many the packages ship there. */
  readonly optionalCounts = new Map<string, number>();
  /** How many files had a mode and an owner to compare. */
  withAttributes = 0;
  /** Set for a system with no inventory, which may be Windows. */
  ignoresCase = false;

  constructor(
    private readonly evidence: Evidence,
    readonly accounts: Accounts,
    private readonly run: Run,
  ) {}

  async compare(references: Reference[]): Promise<void> {
    const { evidence, run } = this;
    this.references.push(...references);
    const trusted = references.filter(({ lacking }) => !lacking);
    const old: Reference[] = [];
    await this.#verify(this.#candidatesOf(trusted, old));
    // Installers of npm and Python set modes themselves, and neither format has links.
    const wanted = old.filter(({ installed }) => installed?.ecosystem !== "npm" && installed?.ecosystem !== "pypi");
    if (wanted.length > 0) await completeEntries(wanted, evidence, run);
    await this.#verify(this.#candidatesOf(wanted));
    for (const reference of references) {
      for (const [path, target] of reference.installed?.links ?? [])
        this.installerLinks.set(path, { target, reference });
      if (reference.lacking || (old.includes(reference) && !reference.hasEntries)) await this.#takeClaims(reference);
    }
  }

  async #verify(candidates: AsyncIterable<Candidate>): Promise<void> {
    for await (const round of this.run.readers.sha256(this.evidence, candidates)) {
      for (const [{ item, expected }, { sha256 }] of round) {
        // A control file has no verdict of its own.
        const isVouchedFor = expected.verdict === "good" || expected.kind === "control";
        this.#settle(item, expected, sha256 === expected.sha256 && isVouchedFor);
      }
    }
  }

  /** The files whose bytes must be read. Given `old`, those without entries that need them are put there for later. */
  async *#candidatesOf(references: Reference[], old?: Reference[]): AsyncGenerator<Candidate> {
    const { packages } = this.run.catalog;
    const filesOf = (name: string, cursor?: string) =>
      packages.files(name, { cursor, limit: membersPerPage, nested: false });
    const firstPages = mapAhead(references, askedAhead, async (reference) => {
      const [entries, members] = await Promise.all([packages.entries(reference.name, {}), filesOf(reference.name)]);
      return { reference, entries, members };
    });
    for await (const { reference, entries, members } of firstPages) {
      const { name, installed } = reference;
      reference.hasEntries = entries.recorded || installed?.ecosystem === "npm" || installed?.ecosystem === "pypi";
      if (old && !reference.hasEntries) {
        old.push(reference);
        continue;
      }
      const flagged = new Map<string, PackageEntry>();
      for (let page = entries; ; page = await packages.entries(name, { cursor: page.next })) {
        yield* page.items.flatMap((entry) => this.#expectEntry(entry, reference, flagged) ?? []);
        if (!page.next) break;
      }
      for (let page = members; ; page = await filesOf(name, page.next)) {
        yield* page.items.flatMap((member) => this.#expectMember(member, reference, flagged.get(member.path)) ?? []);
        if (!page.next) break;
      }
    }
  }

  #placeOf(path: string, { installed }: Reference): Placement | undefined {
    return installed ? installed.place(path) : { path: `/${path.replace(/^\/+/, "")}` };
  }

  #itemAt(path: string): Item | undefined {
    return this.ignoresCase ? this.evidence.atInAnyCase(path) : this.evidence.at(path);
  }

  #expectEntry(entry: PackageEntry, reference: Reference, flagged: Map<string, PackageEntry>): Candidate | undefined {
    const { path: member, kind, target, sha256, script, config, volatile } = entry;
    if (script) reference.scripts += `${script.replace(/^[ \t]*#.*$/gm, "")}\n`;
    if (config || volatile) flagged.set(member, entry);
    const place = kind === "control" ? reference.installed?.placeControl?.(member) : this.#placeOf(member, reference);
    if (!place) return undefined;
    const item = this.#itemAt(place.path);
    if (item?.kind === kind && kind !== "symlink") this.#compareAttributes(item, entry, reference);
    // The bytes of a file are among the members, unless the package leaves them to the system.
    if (kind === "file" && !volatile) return undefined;
    return this.#expect({ ...place, reference, kind, member, target, sha256, volatile }, item);
  }

  #expectMember(member: Member, reference: Reference, entry: PackageEntry | undefined): Candidate | undefined {
    const place = this.#placeOf(member.path, reference);
    if (!place) return undefined;
    reference.files++;
    const { sha256, size, verdict, mediaType = "", tags } = member;
    const expected: Expectation = {
      ...place,
      reference,
      kind: "file",
      member: member.path,
      sha256,
      size,
      verdict,
      mediaType,
      isProgram: programOf({ mediaType, tags }) !== undefined,
      config: entry?.config,
      volatile: entry?.volatile,
    };
    this.#countOptional(place.path);
    return this.#expect(expected, this.#itemAt(place.path));
  }

  #countOptional(path: string): void {
    const optional = this.run.rules.optionalAt(path);
    if (optional) this.optionalCounts.set(optional, (this.optionalCounts.get(optional) ?? 0) + 1);
  }

  #expect(expected: Expectation, item: Item | undefined): Candidate | undefined {
    const { kind, reference, size, sha256 } = expected;
    const state = reference.installed?.state;
    if (state === "removed" && !expected.config && kind !== "control") return undefined;
    if (expected.diverted && kind !== "folder") this.diverted.push(expected);
    if (!item) {
      if (!state && (kind !== "symlink" || this.evidence.showsLinks)) this.#noteMissing(expected);
    } else if (item.verifiedBy) {
      // Another package has it too.
    } else if (kind === "folder" || kind === "special") {
      this.#settle(item, expected, item.kind === kind || this.#isMergedFolder(item));
    } else if (kind === "symlink") {
      this.#settle(item, expected, item.kind === kind && item.target === expected.target);
    } else if (item.kind === "file" && sha256 && (size === undefined || item.size === size)) {
      return { item, size: item.size, expected };
    } else this.#settle(item, expected, false);
    return undefined;
  }

  #isMergedFolder({ path }: Item): boolean {
    const merged = path === "/usr/sbin" ? "/usr/bin" : `/usr${path}`;
    return mergedFolder.test(path) && this.evidence.endOf(path) === this.evidence.endOf(merged);
  }

  #noteMissing(expected: Expectation): void {
    if (expected.optional || expected.volatile || expected.kind === "folder") return;
    const path = this.evidence.placeOf(expected.path);
    if (!this.missing.has(path) && !this.evidence.isUnread(path)) this.missing.set(path, expected);
  }

  #settle(item: Item, expected: Expectation, isAsShipped: boolean): void {
    if (item.verifiedBy) return;
    if (isAsShipped) {
      item.verifiedBy = expected.reference;
      if (item.expected) item.expected = undefined;
      if (item.shipped || privilegesOf(item).length > 0 || expected.reference.installed?.state) {
        item.sha256 = expected.sha256;
        item.mediaType = expected.mediaType;
      }
    } else if (!item.expected || (item.expected.reference === expected.reference && expected.sha256)) {
      // What a package only may have put there says nothing of what else stands in its place.
      if (!expected.optional || expected.reference.installed?.ecosystem !== "pypi") item.expected = expected;
    }
  }

  #compareAttributes(item: Item, entry: PackageEntry, reference: Reference): void {
    if (item.shipped === null || item.mode === undefined) return;
    if (item.kind === "file" && !item.shipped) this.withAttributes++;
    const { mode, uid, gid, capabilities } = entry;
    const isSame = item.mode === mode && item.uid === uid && item.gid === gid && item.capabilities === capabilities;
    const differs =
      !(isSame && reference.installed?.ecosystem !== "npm") &&
      differencesOf(item, entry, reference, this.accounts).length > 0;
    item.shipped = differs ? (item.shipped ?? { entry, reference }) : null;
  }

  /** What the evidence says of a package can raise a finding, and gather files under one. It verifies nothing. */
  async #takeClaims(reference: Reference): Promise<void> {
    const { installed, lacking } = reference;
    const claims = await installed?.claims().catch((error) => this.evidence.report(installed.record, toFailure(error)));
    for (const claim of claims ?? []) {
      const item = this.evidence.at(claim.path);
      const hasDigest = (claim.md5 ?? claim.sha256) !== undefined;
      if (lacking && hasDigest) this.#countOptional(claim.path);
      if (lacking && (item ? item.kind !== "folder" : hasDigest)) reference.files++;
      if (item) item.claimed ??= { ...claim, reference };
      else if (lacking && hasDigest && !installed?.state)
        this.#noteMissing({ path: claim.path, reference, kind: "file", member: claim.path });
    }
  }
}

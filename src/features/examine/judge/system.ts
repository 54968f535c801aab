import { nameOf } from "../../../domain/index.ts";
import { type LinksAndModes, pathsNamedIn } from "../../../formats/inventories/index.ts";
import type { Comparison } from "../comparison.ts";
import type { CatalogView, Run } from "../context.ts";
import type { Evidence } from "../evidence.ts";
import { type Facts, higherOf, type Item, type Judgement, type Reference } from "../model.ts";
import { familyOf } from "../references.ts";
import type { Rules } from "../rules.ts";

const programByName = /\/s?bin\/[^/]+$|\.(?:exe|dll|sys|scr|so(?:\.\d+)+)$/i;

/** A system whose paths have all been compared, and what judging one of them needs to know of the others. */
export class System {
  readonly rules: Rules;
  readonly catalog: CatalogView;
  readonly #byName: Map<string, Reference>;
  readonly #byFamily: Map<string, Reference>;
  #scriptedPaths: Set<string> | undefined;

  constructor(
    readonly evidence: Evidence,
    readonly comparison: Comparison,
    readonly dpkg: LinksAndModes,
    run: Run,
    /** Whether anything says what belongs on it: an inventory of the system, or a baseline. */
    readonly hasPlan: boolean,
  ) {
    this.rules = run.rules;
    this.catalog = run.catalog;
    this.#byName = new Map(comparison.references.map((reference) => [reference.name, reference]));
    const installed = comparison.references.filter((one) => one.installed && !one.lacking);
    this.#byFamily = new Map(installed.map((reference) => [familyOf(reference.name), reference]));
  }

  /** The installed package of which this content is from another release, and that release. */
  otherRelease({ packages = [] }: Facts, of?: Reference): [Reference, string] | undefined {
    for (const name of packages) {
      const reference = of ?? this.#byFamily.get(familyOf(name));
      const isOther = reference?.installed && familyOf(reference.name) === familyOf(name);
      if (isOther && !packages.includes(reference.name)) return [reference, name];
    }
    return undefined;
  }

  /** Those of the packages that hold this content which are installed here, and trusted. */
  installedHolders({ facts }: Item): Reference[] {
    const holders = facts?.packages?.flatMap((name) => this.#byName.get(name) ?? []) ?? [];
    return holders.filter(({ lacking, installed }) => !lacking && installed && !installed.state);
  }

  /** Whether a trusted install script names this path. Scripts come from the catalog, never from the evidence. */
  isScripted(path: string): boolean {
    this.#scriptedPaths ??= new Set(
      this.comparison.references
        .flatMap(({ scripts }) => pathsNamedIn(scripts))
        .map((named) => this.evidence.placeOf(named)),
    );
    return this.#scriptedPaths.has(path);
  }

  /** A binary, a script, or source by its name. */
  isProgram({ path, facts, mode = 0, size }: Item): boolean {
    const isRunnable = (mode & 0o111) !== 0 && mode !== 0o777;
    if (facts?.program !== undefined || (isRunnable && facts?.mediaType === "text/plain")) return true;
    // A list does not show the type of an unknown file.
    const seemsOne = this.evidence.listed && facts?.verdict === "unknown" && (isRunnable || programByName.test(path));
    return size !== 0 && (seemsOne || this.rules.isCode(path));
  }

  /** Gives a judgement the severity and the name of the place that its path lies in, if that ranks it higher. */
  ranked(path: string, isProgram: boolean, judgement: Judgement): Judgement {
    const place = this.rules.placeAt(path, isProgram);
    if (!place || (place.severity === "low" && judgement.severity === "high")) return judgement;
    const severity = place.severity === "low" ? "low" : higherOf(judgement.severity, place.severity);
    return { ...judgement, severity, rule: place.name, reason: `${judgement.reason}; ${place.why}` };
  }
}

/** Whether a package's install scripts have this as a word, or as the end of a path. */
export function mentions({ scripts }: Reference, word: string): boolean {
  return word !== "" && new RegExp(`(?<![\\w.-])${RegExp.escape(word)}(?![\\w-])`).test(scripts);
}

/** `editor` of `editor.fr.1.gz`. */
export const stemOf = (path: string): string => nameOf(path).replace(/(?<=.)\..*$/s, "");

export function low(rule: string, reason: string, finding: Judgement["finding"] = "generated"): Judgement {
  return { finding, severity: "low", reason, rule };
}

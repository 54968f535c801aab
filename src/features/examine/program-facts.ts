import { counted, hasCode, nameOf, throwIfInterrupted, toFailure } from "../../domain/index.ts";
import { differencesText, knownFileText } from "../../domain/likeness-text.ts";
import {
  type Comparing,
  compareWith,
  FactReaders,
  type FileFacts,
  nearestKnown,
  renamedFrom,
  type Signature,
  type SimilarFile,
} from "../inspect/index.ts";
import type { Run } from "./context.ts";
import type { Evidence } from "./evidence.ts";
import type { Item, Judged } from "./model.ts";

// What `inspect` says of the programs among the high and medium findings. It adds to their reasons and orders those of one
// severity and kind. It changes no severity and no verdict.

interface Remark {
  text: string;
  suspicion: number;
}

const suspicion = { tampered: 4, likeBad: 4, patched: 3, renamed: 2, none: 0, trustedSigner: -1 };
const mostInspected = 200;
const largestInspected = 256 * 2 ** 20;
const indexSeconds = 5;
/** Unrelated small programs come this near, so a greater distance is not worth a reader's time. */
const nearEnough = 30;
/** A copy in which at most this share of the bytes differs was patched, rather than built anew. */
const patchedShare = 0.01;

export async function addProgramFacts(programs: readonly Judged[], evidence: Evidence, run: Run): Promise<void> {
  const { catalog, options, scanner } = run;
  const chosen = programs.filter(({ item }) => (item as Item).size <= largestInspected).slice(0, mostInspected);
  using readers = new FactReaders({ ...scanner.settings, scratchFolder: evidence.scratchFolder });
  const context = { catalog, readers };
  const roots = await catalog.signatureRoots();
  // Indexing writes to the catalog, which must not happen inside the evidence.
  let waitSeconds = evidence.holdsOwnData ? 0 : indexSeconds;
  let notIndexed = 0;

  async function likeness(item: Item, { tlsh, ...facts }: FileFacts): Promise<Remark | undefined> {
    if (!tlsh || item.facts?.verdict !== "unknown") return undefined;
    const asked = { limit: 1, waitSeconds, signal: options.signal };
    const { similar, coverage } = await nearestKnown(context, evidence.locationOf(item), { ...facts, tlsh }, asked);
    waitSeconds = 0;
    notIndexed = coverage.notIndexed;
    return similar[0] && likenessRemark(similar[0], item);
  }

  for (const one of chosen) {
    throwIfInterrupted(options.signal);
    const item = one.item as Item;
    try {
      const name = nameOf(item.path);
      const facts = await readers.facts(evidence.locationOf(item), name, roots);
      const original = renamedFrom(facts.metadata, [name]);
      const remarks = [
        (await patchRemark(context, item, evidence)) ?? (await likeness(item, facts)),
        signatureRemark(facts.signature),
        original ? { text: `it calls itself ${original}`, suspicion: suspicion.renamed } : undefined,
      ].filter((remark) => remark !== undefined);
      one.judgement = {
        ...one.judgement,
        reason: [one.judgement.reason, ...remarks.map(({ text }) => text)].join("; "),
        suspicion: remarks.reduce((sum, remark) => sum + remark.suspicion, 0),
      };
    } catch (error) {
      if (!hasCode(error, "UNREADABLE", "FILE_CHANGED")) throw error;
      evidence.report(item.path, toFailure(error));
    }
  }
  const leftOut = programs.length - chosen.length;
  if (leftOut > 0) evidence.skip("/", `too many or too large to inspect: ${counted(leftOut, "program")} in findings`);
  if (notIndexed > 0)
    evidence.skip("/", `not indexed yet, and so not compared for likeness: ${counted(notIndexed, "known program")}`);
}

/** Where the original is known by its place, no search is needed. */
async function patchRemark(context: Comparing, item: Item, evidence: Evidence): Promise<Remark | undefined> {
  const original = item.expected?.sha256;
  if (!original || item.facts?.verdict !== "unknown") return undefined;
  const { differences } = await compareWith(context, evidence.locationOf(item), original);
  if (!differences?.bytes || differences.bytes > item.size / 2) return undefined;
  const isPatch = differences.bytes <= item.size * patchedShare;
  return { text: differencesText(differences), suspicion: isPatch ? suspicion.patched : suspicion.none };
}

function likenessRemark(file: SimilarFile, { size }: Item): Remark | undefined {
  const { distance, verdict, differences } = file;
  const isPatch = differences !== undefined && differences.bytes <= size * patchedShare;
  if (distance > nearEnough && !isPatch) return undefined;
  const text = `it is ${distance} away from ${verdict === "bad" ? "the bad " : ""}${knownFileText(file)}`;
  return {
    text: isPatch ? `${text}: ${differencesText(differences)}` : text,
    suspicion: verdict === "bad" ? suspicion.likeBad : isPatch ? suspicion.patched : suspicion.none,
  };
}

function signatureRemark({ state, signer, reason }: Signature): Remark | undefined {
  if (state === "unsigned") return undefined;
  if (state === "trusted")
    return { text: `it has a trusted signature by ${signer}`, suspicion: suspicion.trustedSigner };
  if (state === "tampered") return { text: `its signature is broken: ${reason}`, suspicion: suspicion.tampered };
  return { text: `its signature, in the name of ${signer}, is not trusted: ${reason}`, suspicion: suspicion.none };
}

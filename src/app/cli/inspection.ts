import { counted, printable } from "../../domain/index.ts";
import { differencesText, knownFileText } from "../../domain/likeness-text.ts";
import type { Inspection, OneSignature, SimilarFile } from "../../features/inspect/index.ts";
import { answerLine } from "./answers.ts";
import type { Terminal } from "./terminal.ts";

type Line = [label: string, value: string | undefined];

function signatureLines(signature: OneSignature, label: string): Line[] {
  const { state, reason, chain, timestamp, digestAlgorithm, unsignedBytes } = signature;
  const stamped = [timestamp?.time, timestamp?.signer && `by ${timestamp.signer}`].filter(Boolean).join(" ");
  return [
    [label, `${state}: ${reason}`],
    ["  signer", chain[0] && `${chain[0].subject}${state === "trusted" ? "" : " (as it claims)"}`],
    ...chain.slice(1).map(({ name }): Line => ["  issued by", name]),
    ["  digest", digestAlgorithm],
    [
      "  timestamp",
      timestamp && (timestamp.trusted ? stamped : `${stamped} (not trusted: ${timestamp.reason})`.trim()),
    ],
    ["  unsigned", unsignedBytes ? `${counted(unsignedBytes, "byte")} in attributes of unknown meaning` : undefined],
  ];
}

function similarText(file: SimilarFile, authentihash: string | undefined): string {
  const compared = file.differences ? differencesText(file.differences) : `not compared: ${file.notCompared}`;
  const resigned = authentihash && file.authentihash === authentihash ? "; it has the same authentihash" : "";
  return `${file.distance} away from the ${file.verdict} ${knownFileText(file)}; ${compared}${resigned}`;
}

export function inspectionText(terminal: Terminal, inspection: Inspection): string {
  const { path, query, size, signature, similar, coverage, renamedFrom, knownAs, authentihash } = inspection;
  const signatures = signature?.signatures ?? [];
  const isSummed = signatures.length !== 1 || signatures[0]?.reason !== signature?.reason;
  const lines: Line[] = [
    ["type", inspection.mediaType],
    ["size", size === undefined ? undefined : counted(size, "byte")],
    ...(["sha256", "sha1", "md5", "authentihash", "tlsh"] as const).map((name): Line => [name, inspection[name]]),
    ["tags", inspection.tags.join(" ")],
    ...Object.entries(inspection.metadata).map(
      ([name, value]): Line => [name, typeof value === "string" ? value : JSON.stringify(value)],
    ),
    ["renamed", renamedFrom && `it calls itself ${renamedFrom}`],
    ["known as", knownAs?.join(", ")],
    ["signature", signature && isSummed ? `${signature.state}: ${signature.reason}` : undefined],
    ...signatures.flatMap((one, at) => signatureLines(one, isSummed ? `signature ${at + 1}` : "signature")),
    ...similar.map((file): Line => ["similar", similarText(file, authentihash)]),
    ["similar", coverage && similar.length === 0 ? `none among ${counted(coverage.compared, "stored program")}` : ""],
    ...inspection.notes.map((note): Line => ["note", note]),
  ];
  const shown = lines.filter(([, value]) => value).map(([label, value]) => `  ${label.padEnd(16)}  ${value}`);
  return [answerLine(terminal, path ?? query ?? "", inspection, path !== undefined), ...shown.map(printable)].join(
    "\n",
  );
}

import { html } from "hono/html";
import { KnownGoodError } from "../../../domain/index.ts";
import { differencesText } from "../../../domain/likeness-text.ts";
import { comparedTypes, signableTypes } from "../../../domain/program-types.ts";
import type { FileDetails, Inspection } from "../../../repository/facade/index.ts";
import type { Content, PageCall } from "../page-call.ts";
import { empty, facts, notice, section, table } from "../parts/blocks.ts";
import * as show from "../parts/values.ts";

const { code, text } = show;
/** A page is not kept waiting while more than this is read. */
const largestInspected = 128 * 2 ** 20;

function signatureFacts({ signature, authentihash }: Inspection): Content {
  if (!signature) return undefined;
  const summary = facts([
    ["State", html`<strong>${signature.state}</strong>: ${text(signature.reason)}`],
    ["Authentihash", authentihash && show.copyableHash(authentihash, "authentihash")],
  ]);
  return [
    summary,
    table(signature.signatures, [
      ["State", ({ state }) => state, "tight"],
      ["Signer, then its issuers", ({ chain }) => show.lines(chain.map(({ name }) => text(name))), "main"],
      ["Digest", ({ digestAlgorithm }) => digestAlgorithm, "labelled"],
      [
        "Timestamp",
        ({ timestamp }) => timestamp && html`${show.time(timestamp.time)}${!timestamp.trusted && " (not trusted)"}`,
        "labelled",
      ],
    ]),
  ];
}

function similarTable({ similar }: Inspection): Content {
  return table(similar, [
    ["Distance", ({ distance }) => String(distance), "labelled"],
    ["Verdict", ({ verdict }) => show.verdictMark(verdict), "tight"],
    ["File", (file) => (file.name ? show.link(show.fileUrl(file), code(file.name)) : show.fileLink(file)), "main"],
    ["Package", ({ packages }) => packages[0] && show.packageLink(packages[0])],
    ["Bytes", ({ differences, notCompared = "" }) => text(differences ? differencesText(differences) : notCompared)],
  ]);
}

/** For a stored program. The rest of its page stands even if its bytes cannot be read. */
export async function inspectionSections(call: PageCall, file: FileDetails): Promise<Content> {
  const { sha256, stored, mediaType = "", size = 0 } = file;
  if (!sha256 || !stored || !comparedTypes.includes(mediaType)) return undefined;
  if (size > largestInspected)
    return notice(html`It is large. ${code(`knowngood inspect ${sha256}`)} gives its signature and similar files.`);
  let inspection: Inspection;
  try {
    inspection = await call.operations.inspectHash(sha256, { waitSeconds: 1 });
  } catch (error) {
    if (!(error instanceof KnownGoodError)) throw error;
    return notice(show.sentence(`its signature and similar files cannot be shown: ${error.message}`));
  }
  const { renamedFrom, tlsh, notes } = inspection;
  const similar = [
    notes.map((note) => notice(show.sentence(note))),
    tlsh && [similarTable(inspection) || empty("None."), facts([["TLSH", show.copyableHash(tlsh, "TLSH")]])],
  ];
  return [
    renamedFrom && notice(html`It calls itself ${code(renamedFrom)}, and stands under another name.`),
    signableTypes.includes(mediaType) && section("Signature", signatureFacts(inspection)),
    section("Similar files", similar, "a likeness gives no verdict"),
  ];
}

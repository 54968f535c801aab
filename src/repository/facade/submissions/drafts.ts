import type { z } from "@hono/zod-openapi";
import { KnownGoodError } from "../../../domain/index.ts";
import { type AddedPackage, type Drafted, noRemarks, refuseJudgement } from "../../../features/ingest/index.ts";
import type { Draft, Part, Requester } from "../../../storage/catalog/index.ts";
import type { draftManifest } from "../../routes/draft-lines.ts";
import type { Services } from "../../services.ts";
import type { Manifest } from "./manifest.ts";

export type ReadDrafts = () => Promise<Manifest<typeof draftManifest>>;
type Line = z.output<typeof draftManifest.item>;

/** What `add --dry-run` does through a server. Nothing is kept, so the client's word on the files will do. */
export async function rehearseDrafts(
  services: Services,
  read: ReadDrafts,
  { signal }: { signal: AbortSignal },
  { curated, name: by }: Requester,
): Promise<AddedPackage[]> {
  const destination = await services.destination();
  const { batches } = await read();
  async function* packages(): AsyncGenerator<Drafted> {
    let draft: Draft | undefined;
    try {
      for await (const batch of batches) {
        for (const line of batch) {
          draft ??= services.catalog.newDraft();
          if (!("package" in line)) {
            await playBack(draft, line);
            continue;
          }
          if (!curated) refuseJudgement(line.package);
          const run = { ...line.package, curated, by, signal, onFailure() {} };
          const assembled = {
            own: line.own,
            unread: new Set(line.unread),
            remarks: line.remarks ?? noRemarks(),
          } as Drafted["assembled"];
          if (!run.isFolder && !line.own) assembled.unread.add("");
          const drafted = { draft, assembled, run };
          draft = undefined;
          yield drafted;
        }
      }
    } finally {
      await draft?.[Symbol.asyncDispose]();
    }
  }
  return destination.rehearseDrafts(packages());
}

async function playBack(draft: Draft, line: Exclude<Line, { package: unknown }>): Promise<void> {
  const { length } = draft.parts;
  const isSound =
    "members" in line
      ? line.members.every((one) => one.part < length)
      : line.number <= length && line.part.parent < Math.max(1, line.number);
  if (!isSound) throw new KnownGoodError("BAD_REQUEST", "a part must come before all that lies in it");
  if ("members" in line) await draft.add(line.members);
  else draft.parts[line.number] = line.part as Part;
}

import { z } from "@hono/zod-openapi";
import { KnownGoodError } from "../../../domain/index.ts";
import { type Drafted, refuseJudgement } from "../../../features/ingest/index.ts";
import type { Services } from "../../../repository/index.ts";
import type { Draft, Part } from "../../../storage/catalog/index.ts";
import type { Api } from "../api.ts";
import { requesterOf } from "../caller.ts";
import { readManifest } from "../manifest.ts";
import * as schema from "../schemas.ts";
import { uploadLimits } from "./content.ts";

const optionalText = z.string().optional();
const optionalFlag = z.boolean().optional();
const tags = z.array(z.string());
const name = z.object({ full: z.string(), vendor: z.string(), family: z.string() });
const nameParts = z.object({
  vendor: optionalText,
  product: z.string(),
  version: optionalText,
  os: optionalText,
  arch: optionalText,
  locale: optionalText,
});
const description = z.object({
  name,
  tags,
  claim: z.object({
    sha256: schema.hex(64),
    distinct: name.optional(),
    otherwise: name,
    former: z.array(name).optional(),
  }),
});
const part = z.object({
  number: z.int().min(0),
  part: z.object({
    parent: z.int().min(0),
    mount: z.string(),
    direct: optionalFlag,
    dropped: optionalFlag,
    sha256: schema.hex(64).optional(),
    description: description.optional(),
  }),
});
const member = schema.hashedContent.extend({
  part: z.int().min(0),
  path: z.string(),
  name: optionalText,
  isPackageFile: optionalFlag,
  tags: tags.optional(),
});
const identity = z.object({
  name: nameParts,
  formerName: nameParts.optional(),
  distinction: optionalText,
  metadata: schema.metadata,
});
const archive = z.object({ format: z.string(), identity: identity.optional(), failure: schema.failure.optional() });
const ending = z.object({
  package: schema.packageHeader,
  own: z.object({ content: schema.hashedContent, archive: archive.optional() }).optional(),
  unread: z.array(z.string()),
});
const item = z.union([part, z.object({ members: z.array(member) }), ending]);

/** What `add --dry-run` does through a server. Nothing is kept, so the client's word on the files will do. */
export function dryRunRoute(api: Api, services: Services): void {
  api.route(
    {
      method: "post",
      path: "/v1/dry-runs",
      role: "submit",
      slow: true,
      summary:
        'What adding packages would change. The lines are {}, the parts, members and options of each, and {"end": true}',
      accepts: { "application/x-ndjson": item },
      gives: z.object({ packages: z.array(schema.addedPackage) }),
    },
    async ({ request, caller }) => {
      const destination = await services.destination();
      const { batches } = await readManifest(request, uploadLimits(services), { header: z.strictObject({}), item });
      const { curated, name: by } = requesterOf(caller);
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
              const run = { ...line.package, curated, by, signal: request.signal, onFailure() {} };
              const assembled = { own: line.own, unread: new Set(line.unread) } as Drafted["assembled"];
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
      return { packages: await destination.rehearseDrafts(packages()) };
    },
  );
}

async function playBack(draft: Draft, line: Exclude<z.output<typeof item>, { package: unknown }>): Promise<void> {
  const { length } = draft.parts;
  const isSound =
    "members" in line
      ? line.members.every((one) => one.part < length)
      : line.number <= length && line.part.parent < Math.max(1, line.number);
  if (!isSound) throw new KnownGoodError("BAD_REQUEST", "a part must come before all that lies in it");
  if ("members" in line) await draft.add(line.members);
  else draft.parts[line.number] = line.part as Part;
}

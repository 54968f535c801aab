import { z } from "@hono/zod-openapi";
import { type Failure, type Fingerprint, KnownGoodError, quoted } from "../../../domain/index.ts";
import { type Input, type PathFailure, type PlannedPackage, refuseJudgement } from "../../../features/ingest/index.ts";
import { checkedSource } from "../../../features/jobs/index.ts";
import type { Services } from "../../../repository/index.ts";
import type { Api } from "../api.ts";
import { requesterOf } from "../caller.ts";
import { readManifest } from "../manifest.ts";
import * as schema from "../schemas.ts";
import { uploadLimits } from "./content.ts";

const header = schema.packageHeader;
const place = z.object({ path: z.string(), relative: z.string() });
const item = z.union([
  place.extend({
    name: z.string(),
    content: schema.hashedContent,
    sources: z
      .array(schema.sourceInput.extend({ fetchedAs: z.string().optional() }))
      .max(10)
      .optional(),
  }),
  place.extend({ error: schema.failure, vanished: z.boolean().optional() }),
]);

/** What `add` does through a server: the client hashes and uploads what is missing, then posts the list of files. */
export function addRoutes(api: Api, services: Services): void {
  api.route(
    {
      method: "post",
      path: "/v1/packages",
      role: "submit",
      slow: true,
      summary: 'Make a package of stored contents. The lines are its options, its files, and {"end": true}',
      query: schema.dryRun,
      accepts: { "application/x-ndjson": z.union([header, item]) },
      gives: z.object({
        package: schema.addedPackage.optional(),
        failures: z.array(z.object({ path: z.string(), error: schema.failure })),
        failed: z.int(),
      }),
    },
    async ({ request, caller, query }) => {
      const destination = await services.destination();
      const manifest = await readManifest(request, uploadLimits(services), { header, item });
      const { curated, name: by } = requesterOf(caller);
      const claimed = manifest.header.content === false;
      if (!curated) refuseJudgement(manifest.header);
      if (!curated && claimed)
        throw new KnownGoodError("FORBIDDEN", "adding files without their bytes needs the curate role");
      const { isFolder } = manifest.header;
      let count = 0;

      async function* inputs(): AsyncGenerator<Input> {
        for await (const batch of manifest.batches) {
          // A client's digests only say which stored content it means. What counts is what this server hashed.
          const digests = batch.map((line) => ("content" in line ? line.content.sha256 : ""));
          const contents = claimed ? [] : await destination.storedContents(digests);
          for (const [at, line] of batch.entries()) {
            if (!("content" in line)) {
              yield { ...line, error: line.error as Failure };
              continue;
            }
            const { path, relative, name } = line;
            if (isFolder ? relative === "" : relative !== "" || ++count > 1) {
              throw new KnownGoodError(
                "BAD_REQUEST",
                "a folder's files each have a relative path; a package file is one line with none",
              );
            }
            const stored: Fingerprint | undefined = claimed ? line.content : contents[at];
            const sources = line.sources?.map((source) => ({
              ...checkedSource(source),
              fetchedAs: curated ? source.fetchedAs : undefined,
            }));
            if (stored) yield { path, relative, name, stored, size: stored.size, claimed, sources };
            else
              yield {
                path,
                relative,
                error: { code: "NO_CONTENT", message: `the bytes of ${quoted(path)} were not uploaded` },
              };
          }
        }
      }
      const failures: PathFailure[] = [];
      let failed = 0;
      const onFailure = (path: string, error: Failure): void =>
        void (failed++ < 10_000 && failures.push({ path, error }));
      const run = { ...manifest.header, curated, by, onFailure, signal: request.signal };
      async function* planned(): AsyncGenerator<PlannedPackage> {
        yield { inputs: inputs(), run };
      }
      const [built] = query.dryRun ? await destination.rehearse(planned()) : [await destination.build(inputs(), run)];
      return { package: built, failures, failed };
    },
  );
}

import { createReadStream } from "node:fs";
import {
  type Fingerprint,
  hasCode,
  mapAhead,
  quoted,
  streamOf,
  systemError,
  toFailure,
  unpackEntries,
} from "../../domain/index.ts";
import type { Destination, Input, PackageRun } from "../../features/ingest/index.ts";
import {
  isInner,
  isOnShare,
  type Location,
  Meter,
  type Outcome,
  openerFor,
  Progress,
  type Scanner,
} from "../../features/scan/index.ts";
import { spool } from "../../runtime/scratch/index.ts";
import { type Reads, unlessMissing } from "../index.ts";
import { headerOf, lines, onThisMachine } from "./manifest.ts";
import { rehearseRemotely } from "./rehearsal.ts";
import type { Transport } from "./transport.ts";

const uploadsAtOnce = 4;

/** A server as the place that packages go to. Hashing is local, and only bytes that the server lacks are sent. */
export function remoteDestination(
  server: Transport,
  reads: Reads,
  scanner: Scanner,
  scratchFolder: string,
): Destination {
  async function upload(
    { location, path }: Location,
    { sha256 }: Fingerprint,
    signal?: AbortSignal,
  ): Promise<Outcome<object>> {
    let unreadable: unknown;
    async function* bytes(): AsyncGenerator<Uint8Array> {
      try {
        if (isOnShare(location))
          return yield* new (await import("../../network/smb/index.ts")).SmbClient().read(String(location));
        if (isInner(location)) {
          using file = (await openerFor([{ path, location }]))({ path, location }, new Meter());
          for (const chunk of file.chunks()) yield Buffer.from(chunk);
          return;
        }
        yield* createReadStream(typeof location === "string" ? location : Buffer.from(location), {
          highWaterMark: 2 ** 20,
        });
      } catch (error) {
        unreadable = error;
      }
    }
    try {
      return await server.json("PUT /v1/content/{sha256}", {
        params: { sha256 },
        body: streamOf(bytes()),
        signal,
        slow: true,
      });
    } catch (error) {
      if (hasCode(error, "KEY_COLLISION", "LIMIT_EXCEEDED")) return { error: toFailure(error) };
      if (!hasCode(error, "DIGEST_MISMATCH")) throw error;
      if (unreadable) return { error: toFailure(systemError(unreadable, "UNREADABLE", `cannot read ${quoted(path)}`)) };
      return { error: { code: "FILE_CHANGED", message: `${quoted(path)} changed while it was being read` } };
    }
  }

  async function* manifest(
    inputs: AsyncIterable<Input> | Iterable<Input>,
    run: PackageRun,
  ): AsyncGenerator<Uint8Array> {
    const { content, signal, progress = new Progress() } = run;
    yield lines([headerOf(run)]);
    for await (const round of scanner.hashEach(inputs, { signal, progress })) {
      const files = new Map(
        round.flatMap(([input, outcome]) =>
          !outcome.error && "location" in input ? [[outcome.sha256, [input, outcome] as const]] : [],
        ),
      );
      const json = { sha256: [...files.keys()] };
      const { missing } =
        content === false ? { missing: [] } : await server.json("POST /v1/content/missing", { json, signal });
      const refused = new Map<string, Outcome<object>>();
      const uploads = mapAhead(missing, uploadsAtOnce, async (sha256) => {
        const [location, fingerprint] = files.get(sha256) ?? [];
        const outcome = location && fingerprint && (await upload(location, fingerprint, signal));
        if (outcome?.error) refused.set(sha256, outcome);
      });
      for await (const _ of uploads);
      yield lines(
        round.map(([input, hashed]) => {
          const { path, relative } = input;
          const { error } = hashed.error ? hashed : (refused.get(hashed.sha256) ?? hashed);
          if (error || input.error) return { path, relative, error, vanished: input.error && input.vanished };
          return {
            path,
            relative,
            name: input.name,
            content: hashed,
            sources: input.sources?.map((source) => ({ ...source, uri: onThisMachine(source.uri) })),
          };
        }),
      );
    }
    for (const page of (await run.entries?.all()) ?? []) yield lines([{ entries: await unpackEntries(page) }]);
    yield lines([{ end: true }]);
  }

  return {
    async build(inputs, run) {
      await using file = await spool(scratchFolder, manifest(inputs, run));
      await run.turn;
      // In a header, because the manifest passes through a file.
      const secret = run.password ? { "archive-password": Buffer.from(run.password).toString("base64") } : undefined;
      const sending = {
        body: Bun.file(file.path),
        headers: { "content-type": "application/x-ndjson", ...secret },
        signal: run.signal,
        slow: true,
      };
      const answer = await server.json("POST /v1/packages", sending);
      for (const { path, error } of answer.failures) run.onFailure(path, error);
      return answer.package;
    },
    rehearse: (packages) => rehearseRemotely(server, packages, scanner, scratchFolder),
    sourceAt: (uri) => unlessMissing(server.json("GET /v1/sources", { query: { uri } })),
    hasEntries: async (name) => (await unlessMissing(reads.packages.entries(name)))?.recorded ?? false,
    async summary(name) {
      const details = await reads.packages.show(name);
      return (
        details && {
          members: details.memberCount,
          tags: details.tags,
          verdict: details.verdict,
          problem: details.problem,
        }
      );
    },
  };
}

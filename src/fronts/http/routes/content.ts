import { z } from "@hono/zod-openapi";
import { includesRole, KnownGoodError, type Log, parseDigest, streamOf } from "../../../domain/index.ts";
import { type Services, storedContentOf } from "../../../repository/index.ts";
import type { ByteRange } from "../../../storage/store/index.ts";
import type { Api } from "../api.ts";
import { type BodyLimits, streamBody } from "../body.ts";
import { logFailure, problemOf } from "../problem.ts";
import * as schema from "../schemas.ts";

const octets = { "application/octet-stream": schema.binary };

export function uploadLimits({ config: { jobs } }: Services): BodyLimits {
  return { maxBytes: jobs.maxUploadBytes, stallSeconds: jobs.uploadStallSeconds };
}

export function contentRoutes(api: Api, services: Services): void {
  api.route(
    {
      method: "get",
      path: "/v1/files/{hash}/content",
      role: "read",
      summary: "The stored bytes, with Range; always needs a key",
      gives: octets,
      slow: true,
    },
    ({ request, caller, param }) => {
      if (!caller.key) throw new KnownGoodError("UNAUTHENTICATED", "stored bytes need a key with the read role");
      return sendContent(services, request, param("hash"), includesRole(caller.role, "curate"));
    },
  );

  api.route(
    {
      method: "post",
      path: "/v1/content/missing",
      role: "submit",
      summary: "Which of these contents are not stored",
      body: z.strictObject({ sha256: z.array(z.string()).max(10_000) }),
      gives: z.object({ missing: z.array(z.string()) }),
    },
    async ({ body }) => {
      const digests = body.sha256.map((hash) => parseDigest(hash).hex);
      const found = await (await services.destination()).storedContents(digests, { keptOnly: true });
      return { missing: digests.filter((_, at) => !found[at]) };
    },
  );

  api.route(
    {
      method: "put",
      path: "/v1/content/{sha256}",
      role: "submit",
      slow: true,
      summary: "Store bytes, for a package that is yet to be posted",
      accepts: octets,
      gives: schema.fingerprint,
    },
    async ({ request, param }) => {
      const { algorithm, hex } = parseDigest(param("sha256"));
      if (algorithm !== "sha256") throw new KnownGoodError("BAD_DIGEST", "expected a SHA-256");
      return (await services.destination()).receive(streamBody(request, uploadLimits(services)), {
        sha256: hex,
      });
    },
  );

  api.route(
    {
      method: "put",
      path: "/v1/uploads/{token}",
      role: null,
      summary: "Upload a source's bytes; the URL is the permission",
      accepts: octets,
      gives: schema.fingerprint,
      slow: true,
    },
    async ({ request, param }) => {
      services.assertWritable();
      return (await services.jobs()).upload(param("token"), streamBody(request, uploadLimits(services)));
    },
  );
}

// A file up to this size is checked before the status is sent. A larger one that turns out damaged is cut off instead.
const checkedFirst = 8 * 2 ** 20;

export async function sendContent(
  services: Services,
  request: Request,
  hash: string,
  unvouched = false,
): Promise<Response> {
  const content = await storedContentOf(services, hash, unvouched);
  const etag = `"${content.sha256}"`;
  const wanted =
    (request.headers.get("if-range") ?? etag) === etag
      ? rangeOf(request.headers.get("range"), content.size)
      : undefined;
  if (wanted && wanted.start >= wanted.end) {
    const error = new KnownGoodError("BAD_RANGE", `the content has ${content.size} bytes`);
    return problemOf(error, services.log, { "content-range": `bytes */${content.size}` });
  }
  const init = {
    status: wanted ? 206 : 200,
    headers: {
      // The bytes may be malware, or a page: a browser must save them and nothing else.
      "content-type": "application/octet-stream",
      "content-disposition": `attachment; filename="${content.sha256}"`,
      "x-content-type-options": "nosniff",
      "content-security-policy": "sandbox",
      "content-length": String(wanted ? wanted.end - wanted.start : content.size),
      "accept-ranges": "bytes",
      etag,
      ...(wanted && { "content-range": `bytes ${wanted.start}-${wanted.end - 1}/${content.size}` }),
    },
  };
  if (request.method === "HEAD") return new Response(null, init);
  const pieces = await (await services.store()).get(content, wanted);
  if (content.size <= checkedFirst)
    return new Response(new Blob((await Array.fromAsync(pieces)) as Uint8Array<ArrayBuffer>[]), init);
  return new Response(streamOf(cutOffOnFailure(pieces, services.log)), init);
}

async function* cutOffOnFailure(pieces: AsyncIterable<Uint8Array>, log: Log): AsyncGenerator<Uint8Array> {
  try {
    yield* pieces;
  } catch (error) {
    logFailure(error, log);
    // Bun resets the connection either way. Given a reason, it would also print it, with source code, into the JSON log.
    await Promise.reject();
  }
}

/** Undefined for a header that is to be ignored: none, a malformed one, or several ranges. */
function rangeOf(header: string | null, size: number): ByteRange | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(header?.trim() ?? "") ?? [];
  if (!first) return last ? { start: Math.max(0, size - Number(last)), end: size } : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(size, Number(last) + 1) : size };
}

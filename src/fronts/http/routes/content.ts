import { KnownGoodError, type Log, streamOf } from "../../../domain/index.ts";
import type { Actor, ByteRange, Facade } from "../../../repository/facade/index.ts";
import { contentRoutes as routes } from "../../../repository/routes/content.ts";
import type { Api } from "../api.ts";
import { streamBody, uploadLimits } from "../body.ts";
import { actorOf } from "../caller.ts";
import { logFailure, problemOf } from "../problem.ts";

export function serveContent(api: Api, facade: Facade): void {
  const { content } = facade;
  const limits = uploadLimits(facade.config);
  api.route(routes["GET /v1/files/{hash}/content"], ({ request, caller, param }) => {
    if (!caller.key) throw new KnownGoodError("UNAUTHENTICATED", "stored bytes need a key with the read role");
    return sendContent(facade, request, param("hash"), actorOf(caller));
  });
  api.route(routes["POST /v1/content/missing"], async ({ body }) => ({ missing: await content.missing(body.sha256) }));
  api.route(routes["PUT /v1/content/{sha256}"], ({ request, param }) =>
    content.receive(param("sha256"), streamBody(request, limits)),
  );
  api.route(routes["PUT /v1/uploads/{token}"], ({ request, param }) =>
    content.upload(param("token"), streamBody(request, limits)),
  );
}

// A file up to this size is checked before the status is sent. A larger one that turns out damaged is cut off instead.
const checkedFirst = 8 * 2 ** 20;

export async function sendContent(facade: Facade, request: Request, hash: string, actor?: Actor): Promise<Response> {
  const content = await facade.content.find(hash, actor);
  const etag = `"${content.sha256}"`;
  const wanted =
    (request.headers.get("if-range") ?? etag) === etag
      ? rangeOf(request.headers.get("range"), content.size)
      : undefined;
  if (wanted && wanted.start >= wanted.end) {
    const error = new KnownGoodError("BAD_RANGE", `the content has ${content.size} bytes`);
    return problemOf(error, facade.log, { "content-range": `bytes */${content.size}` });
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
  const pieces = await facade.content.read(content, wanted);
  if (content.size <= checkedFirst)
    return new Response(new Blob((await Array.fromAsync(pieces)) as Uint8Array<ArrayBuffer>[]), init);
  return new Response(streamOf(cutOffOnFailure(pieces, facade.log)), init);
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

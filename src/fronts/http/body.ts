import type { Config } from "../../config/index.ts";
import { decodeText, KnownGoodError } from "../../domain/index.ts";

export interface BodyLimits {
  maxBytes: number;
  /** A body may take any time, as long as it keeps coming. */
  stallSeconds: number;
}

/** Room for 100,000 SHA-256s in UTF-16. */
export const smallBody: BodyLimits = { maxBytes: 16 * 2 ** 20, stallSeconds: 30 };

export function uploadLimits({ jobs }: Config): BodyLimits {
  return { maxBytes: jobs.maxUploadBytes, stallSeconds: jobs.uploadStallSeconds };
}

function tooLarge(maxBytes: number): KnownGoodError {
  return new KnownGoodError("LIMIT_EXCEEDED", `the request's body may have at most ${maxBytes} bytes`);
}

function cutOff(): never {
  throw new KnownGoodError("BAD_REQUEST", "the request's body was cut off");
}

function announcedLength(request: Request, maxBytes: number): number | undefined {
  const length = request.headers.get("content-length");
  if (Number(length) > maxBytes) throw tooLarge(maxBytes);
  return length === null ? undefined : Number(length);
}

export async function* streamBody(
  request: Request,
  { maxBytes, stallSeconds }: BodyLimits,
): AsyncGenerator<Uint8Array> {
  const announced = announcedLength(request, maxBytes);
  const reader = request.body?.getReader();
  let size = 0;
  while (reader) {
    const { promise, resolve, reject } = Promise.withResolvers<Uint8Array | undefined>();
    const stall = (): void => reject(new KnownGoodError("TIMEOUT", `no bytes came for ${stallSeconds} seconds`));
    const timer = setTimeout(stall, stallSeconds * 1000);
    reader
      .read()
      .catch(cutOff)
      .then(({ value }) => resolve(value), reject);
    const chunk = await promise.finally(() => clearTimeout(timer));
    if (!chunk) break;
    size += chunk.length;
    if (size > maxBytes) throw tooLarge(maxBytes);
    yield chunk;
  }
  if (announced !== undefined && size < announced) cutOff();
}

export async function readBody(request: Request): Promise<Uint8Array> {
  // With a length that was checked, the runtime gathers it far faster than a stream would.
  if (announcedLength(request, smallBody.maxBytes) !== undefined)
    return new Uint8Array(await request.arrayBuffer().catch(cutOff));
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  for await (const chunk of streamBody(request, smallBody)) chunks.push(chunk as Uint8Array<ArrayBuffer>);
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}

/** Frees what `readBody` gave at once, rather than when the collector comes. */
export function release(body: Uint8Array): void {
  (body.buffer as ArrayBuffer).transfer(0);
}

/** Whatever the Content-Type says, because `curl -d` does not send the right one. An empty body is `{}`. */
export function parseJson(body: Uint8Array): unknown {
  try {
    return JSON.parse(decodeText(body).trim() || "{}");
  } catch (error) {
    throw new KnownGoodError("BAD_REQUEST", `the body is not JSON: ${(error as Error).message.slice(0, 200)}`);
  }
}

import { KnownGoodError } from "../../../domain/index.ts";

const patienceMs = 1500;

/**
 * A fetch for sqld. A statement may rightly take minutes, so there is no time limit; instead, while one is open, the
 * server is asked whether it is alive, and the request ends when it does not say so.
 */
export function watchedFetch(baseUrl: string, onSilence: () => void): (request: Request) => Promise<Response> {
  let probe: Promise<boolean> | undefined;
  const isAlive = (): Promise<boolean> => {
    probe ??= fetch(`${baseUrl}/health`, { signal: AbortSignal.timeout(patienceMs) })
      .then((response) => response.arrayBuffer())
      .then(
        () => true,
        () => false,
      )
      .finally(() => {
        probe = undefined;
      });
    return probe;
  };
  return async (request) => {
    const controller = new AbortController();
    const timer = setInterval(async () => {
      if (await isAlive()) return;
      onSilence();
      controller.abort(new KnownGoodError("CATALOG_UNAVAILABLE", "it does not answer"));
    }, patienceMs);
    try {
      const response = await fetch(request, { signal: controller.signal, timeout: false } as RequestInit);
      return new Response(await response.arrayBuffer(), response);
    } finally {
      clearInterval(timer);
    }
  };
}

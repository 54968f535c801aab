import { bind, lookupSids, lsa, type RpcCall, type RpcService } from "../rpc/index.ts";
import type { ResolvedSid, Sid } from "../security/index.ts";
import type { SmbUrl } from "../url.ts";
import { Access, Sharing } from "../wire/index.ts";
import { Handle } from "./handle.ts";
import type { SessionPool } from "./pool.ts";

const pipeMode = { access: Access.genericRead | Access.genericWrite, sharing: Sharing.read | Sharing.write };
const pipeReadSize = 8192;
const cachedSids = 50_000;
/** Accounts are renamed and domain controllers come back, so no answer is kept for long. */
const cacheLifeMs = 10 * 60_000;

export async function withService<Result>(
  pool: SessionPool,
  server: SmbUrl,
  service: RpcService,
  work: (call: RpcCall) => Promise<Result>,
): Promise<Result> {
  await using pipe = await pool.lease({ ...server, share: "IPC$" }, (tree, release) =>
    Handle.open(tree, [service.pipeName], pipeMode, release),
  );
  const receive = (): Promise<Buffer> => pipe.read(0, Math.min(pipeReadSize, pipe.readLimit));
  return await work(await bind({ send: (bytes) => pipe.write(0, bytes), receive }, service));
}

export class SidResolver {
  /** Holds promises, so that callers who want a SID at the same time share one request. */
  readonly #cache = new Map<string, { answer: Promise<ResolvedSid>; expires: number }>();

  constructor(private readonly pool: SessionPool) {}

  resolve(server: SmbUrl, sids: readonly Sid[]): Promise<ResolvedSid[]> {
    if (this.#cache.size > cachedSids) this.#cache.clear();
    const now = Date.now();
    const missing: Sid[] = [];
    const lookup = Promise.withResolvers<ResolvedSid[]>();
    const answers = sids.map((sid) => {
      const key = JSON.stringify([server.host.toLowerCase(), server.port, sid]);
      const cached = this.#cache.get(key);
      if (cached && cached.expires > now) return cached.answer;
      const index = missing.push(sid) - 1;
      const answer = lookup.promise.then((resolved) => resolved[index] as ResolvedSid);
      answer.catch(() => this.#cache.delete(key));
      this.#cache.set(key, { answer, expires: now + cacheLifeMs });
      return answer;
    });
    if (missing.length > 0) {
      lookup.resolve(withService(this.pool, server, lsa, (call) => lookupSids(call, server.host, missing)));
    }
    return Promise.all(answers);
  }
}

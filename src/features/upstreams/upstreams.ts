import {
  hasCode,
  KnownGoodError,
  nameKey,
  quoted,
  sumOfChanges,
  throwIfInterrupted,
  toFailure,
} from "../../domain/index.ts";
import type { Memory } from "../../network/download/index.ts";
import { Progress } from "../scan/index.ts";
import { checkedUpstream } from "./checked.ts";
import { takePackages } from "./take.ts";
import type { Intake, RefreshOptions, RefreshResult, Upstream, Upstreams } from "./types.ts";

export function upstreamsOn(intake: Intake): Upstreams {
  const { store } = intake;
  async function named(name: string): Promise<Upstream> {
    const found = (await store.list()).find((upstream) => nameKey(upstream.name) === nameKey(name));
    if (!found) throw new KnownGoodError("NOT_FOUND", `there is no upstream ${quoted(name)}`);
    return found;
  }
  return {
    list: () => store.list(),
    async add(name, place, options = {}) {
      await store.put(await checkedUpstream(name, place, options));
      return named(name);
    },
    async remove(name) {
      const upstream = await named(name);
      await store.remove(name);
      return upstream;
    },
    async refresh(name, { progress = new Progress(), ...options } = {}) {
      const upstreams = name === undefined ? await store.list() : [await named(name)];
      if (upstreams.length === 0)
        throw new KnownGoodError("BAD_REQUEST", "there are no upstreams; name one with `knowngood upstreams add`");
      const results: Taken[] = [];
      for (const upstream of upstreams) results.push(await refreshOne(upstream, intake, { ...options, progress }));
      return {
        files: progress.files,
        bytes: progress.bytes,
        skipped: progress.skipped,
        packages: results.flatMap(({ packages = [] }) => packages),
        sets: results.flatMap(({ sets = [] }) => sets),
        verdictChanges: sumOfChanges(results.flatMap(({ verdictChanges = [] }) => verdictChanges)),
        failed: results.reduce((sum, { failed = 0 }) => sum + failed, 0),
        failures: results.flatMap(({ failures = [] }) => failures),
        notes: results.flatMap(({ notes = [] }) => notes),
      };
    },
  };
}

type Taken = Partial<RefreshResult>;

/** One upstream's failure does not stop the others. */
async function refreshOne(upstream: Upstream, intake: Intake, options: RefreshOptions): Promise<Taken> {
  const unconditional = { contentTag: undefined, lastModified: undefined };
  const memory: Memory = { ...upstream.state.memory, ...(options.force && unconditional) };
  const taken = await takeAll(upstream, intake, { ...options, memory }).catch((error: unknown): Taken => {
    throwIfInterrupted(options.signal);
    if (hasCode(error, "CATALOG_UNAVAILABLE", "SERVER_UNAVAILABLE", "UNAUTHENTICATED", "FORBIDDEN", "READ_ONLY"))
      throw error;
    const failure = { path: upstream.place, error: toFailure(error) };
    options.onFailure?.(failure);
    return { failed: 1, failures: [failure] };
  });
  if (options.dryRun) return taken;
  const at = new Date().toISOString();
  const error = taken.failures?.[0]?.error;
  // After a failure, an index that has not changed still has something to give.
  const state = error
    ? { ...upstream.state, memory: { ...memory, ...unconditional }, failure: { ...error, at } }
    : { memory, refreshedAt: at };
  await intake.store.remember({ ...upstream, state });
  return taken;
}

async function takeAll(
  upstream: Upstream,
  intake: Intake,
  options: RefreshOptions & { memory: Memory },
): Promise<Taken> {
  const { force: _, ...run } = options;
  if (!upstream.options.list) return takePackages(upstream, intake.add, run);
  const set = await (await import("./feed.ts")).takeList(upstream, intake, options);
  if (!set) return { notes: [`${upstream.name} has nothing new`] };
  return {
    sets: [set],
    verdictChanges: set.verdictChanges,
    notes: set.notes.map((note) => `${upstream.name}: ${note}`),
  };
}

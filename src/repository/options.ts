import { refuseUnknownOptions } from "../domain/index.ts";
import type { Repository } from "./types.ts";

/** For a method: which argument holds options, and every option that it has. The compiler keeps the list whole. */
export type OptionsOf<Method, At extends number> = Method extends (...args: infer Args) => unknown
  ? readonly [at: At, names: Record<keyof NonNullable<Args[At]>, true>]
  : never;

type Table = { [name: string]: Table | readonly (readonly [number, object])[] };

const watched = { signal: true, progress: true } as const;
const paged = { cursor: true, limit: true } as const;
const searched = { ...paged, match: true, category: true, since: true, until: true, by: true, count: true } as const;
const dry = { dryRun: true } as const;
const alike = { limit: true, waitSeconds: true, signal: true } as const;
// biome-ignore format: lists of names
const packaged = { package: true, displayName: true, tags: true, verdict: true, defaultVerdict: true, metadata: true, unpack: true, replace: true } as const;
// biome-ignore format: lists of names
const supplied = { content: true, suite: true, components: true, architectures: true, filter: true, keyring: true, snapshot: true, launchpad: true } as const;
const tagging = [
  [1, { add: true, remove: true, verdict: true, members: true }] satisfies OptionsOf<Repository["tag"], 1>,
  [2, dry] satisfies OptionsOf<Repository["tag"], 2>,
];

// biome-ignore format: a method a line
export const repositoryOptions = {
  add: [[1, { ...packaged, ...watched, ...dry, ...supplied, releases: true, memory: true, registry: true, password: true, onPackage: true, onFailure: true }] satisfies OptionsOf<Repository["add"], 1>],
  check: [[1, { ...watched, package: true, deep: true, password: true }] satisfies OptionsOf<Repository["check"], 1>],
  examine: [[1, { ...watched, fetch: true, baselines: true, all: true, rules: true, password: true, onStage: true }] satisfies OptionsOf<Repository["examine"], 1>],
  inspect: [[1, { ...watched, ...alike, roots: true }] satisfies OptionsOf<Repository["inspect"], 1>],
  inspectHash: [[1, alike] satisfies OptionsOf<Repository["inspectHash"], 1>],
  similar: [[1, alike] satisfies OptionsOf<Repository["similar"], 1>],
  upstreams: {
    add: [[2, { ...supplied, tags: true, verdict: true, metadata: true, package: true, displayName: true, unpack: true, allowUnsigned: true, list: true, every: true, guarded: true, name: true, column: true, format: true, skipInvalid: true }] satisfies OptionsOf<Repository["upstreams"]["add"], 2>],
    refresh: [[1, { ...watched, ...dry, force: true, onPackage: true, onFailure: true }] satisfies OptionsOf<Repository["upstreams"]["refresh"], 1>],
  },
  tag: tagging,
  changeTags: tagging,
  remove: [[1, { ...dry, kind: true }] satisfies OptionsOf<Repository["remove"], 1>],
  import: [[1, { ...dry, name: true, tags: true, verdict: true, skipInvalid: true, column: true, format: true, allowEmpty: true, signal: true, onProblem: true, onProgress: true }] satisfies OptionsOf<Repository["import"], 1>],
  export: [[1, { format: true, match: true, category: true, includeBad: true, algorithm: true, falsePositiveRate: true, signal: true }] satisfies OptionsOf<Repository["export"], 1>],
  prepareJob: [[0, { ...packaged, parentId: true, queue: true }] satisfies OptionsOf<Repository["prepareJob"], 0>],
  claimJob: [[0, { queue: true, leaseSeconds: true }] satisfies OptionsOf<Repository["claimJob"], 0>],
  updateJob: [[1, { lease: true, leaseSeconds: true, progress: true, metadata: true }] satisfies OptionsOf<Repository["updateJob"], 1>],
  listJobs: [[0, { ...paged, state: true, parentId: true }] satisfies OptionsOf<Repository["listJobs"], 0>],
  auditLog: [[0, paged]],
  verdictEvents: [[0, paged]],
  conflicts: [[0, paged]],
  keys: { create: [[0, { role: true, label: true, rateLimit: true }] satisfies OptionsOf<Repository["keys"]["create"], 0>] },
  users: { add: [[0, { name: true, role: true, password: true, smb: true }] satisfies OptionsOf<Repository["users"]["add"], 0>] },
  files: {
    packages: [[1, paged]],
    origins: [[1, paged]],
    sources: [[1, paged]],
    search: [[0, { ...searched, name: true }] satisfies OptionsOf<Repository["files"]["search"], 0>],
  },
  packages: {
    list: [[0, { ...paged, within: true }] satisfies OptionsOf<Repository["packages"]["list"], 0>],
    files: [[1, { ...paged, nested: true, from: true }] satisfies OptionsOf<Repository["packages"]["files"], 1>],
    entries: [[1, { cursor: true }] satisfies OptionsOf<Repository["packages"]["entries"], 1>],
    search: [[0, { ...searched, q: true, within: true, set: true }] satisfies OptionsOf<Repository["packages"]["search"], 0>],
  },
  vendors: { list: [[0, paged]], families: [[1, paged]] },
  sets: { list: [[0, paged]], files: [[1, paged]] },
  categories: {
    list: [[0, { locale: true, view: true }] satisfies OptionsOf<Repository["categories"]["list"], 0>],
    views: [[0, { locale: true }] satisfies OptionsOf<Repository["categories"]["views"], 0>],
    of: [[0, { hashes: true, packages: true }] satisfies OptionsOf<Repository["categories"]["of"], 0>],
  },
} satisfies Table;

/** The same methods, which fail on an option that they do not have: a misspelt `verdict` must not mean the default. */
export function refusingUnknownOptions<Methods extends object>(methods: Methods, table: Table): Methods {
  const guarded = Object.entries(table).map(([name, entry]) => {
    const method = Reflect.get(methods, name);
    if (!Array.isArray(entry)) return [name, refusingUnknownOptions(method as object, entry as Table)];
    const call = (args: unknown[]): unknown => {
      for (const [at, names] of entry) refuseUnknownOptions(args[at], Object.keys(names), name);
      return Reflect.apply(method as () => unknown, methods, args);
    };
    async function* iterate(...args: unknown[]): AsyncGenerator<unknown> {
      yield* call(args) as AsyncGenerator<unknown>;
    }
    return [name, ["check", "examine", "inspect"].includes(name) ? iterate : async (...args: unknown[]) => call(args)];
  });
  return { ...methods, ...Object.fromEntries(guarded) };
}

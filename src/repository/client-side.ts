import { tmpdir } from "node:os";
import { lazily } from "../domain/index.ts";
import type { DownloadSettings } from "../features/ingest/index.ts";
import type { Scanner } from "../features/scan/index.ts";
import type { UpstreamStore } from "../features/upstreams/index.ts";
import type { Repository } from "./types.ts";

export type Basis = Omit<Repository, "examine" | "inspect" | "upstreams" | "close" | typeof Symbol.asyncDispose>;

/** The operations that are made of others, and so run on the caller's machine whether the catalog is there or not. */
export function withClientSide(
  basis: Basis,
  store: UpstreamStore,
  { downloads, ...settings }: { downloads: DownloadSettings; scanner: Scanner; rules?: string; onOwnData?(): void },
): Basis & Pick<Repository, "examine" | "inspect" | "upstreams"> {
  const loaded = lazily(async () =>
    (await import("../features/upstreams/index.ts")).upstreamsOn({ ...basis, store, downloads }),
  );
  return {
    ...basis,
    upstreams: {
      add: async (...args) => (await loaded()).add(...args),
      list: () => store.list(),
      remove: async (name) => (await loaded()).remove(name),
      refresh: async (...args) => (await loaded()).refresh(...args),
    },
    async *inspect(targets, options = {}) {
      const { inspect } = await import("../features/inspect/index.ts");
      const { settings: reading, own } = settings.scanner;
      yield* inspect([targets].flat(), options, { ...reading, scratchFolder: tmpdir(), catalog: basis, own });
    },
    async *examine(evidence, options = {}) {
      const { examine } = await import("../features/examine/index.ts");
      const rules = [...(options.rules ?? []), ...(settings.rules ? [settings.rules] : [])];
      yield* examine([evidence].flat(), { ...options, rules }, { ...settings, catalog: basis, upstreams: store });
    },
  };
}

import { KnownGoodError } from "../../domain/index.ts";
import type { Upstream } from "../../features/upstreams/index.ts";
import { type Catalog, regionNames } from "../../storage/catalog/index.ts";
import { type Operations, operationsOn } from "../local.ts";
import type { Services } from "../services.ts";
import { type Actor, requesterOf } from "./actor.ts";
import { type Content, contentOn } from "./content.ts";
import { type ReadFacade, readFacadeOn } from "./read-facade.ts";
import { type StoredTree, storedTreeOn } from "./stored-tree.ts";
import { type Submissions, submissionsOn } from "./submissions/index.ts";

export interface Facade
  extends ReadFacade,
    Pick<Services, "config" | "own" | "users" | "readiness" | "backends" | "cacheStats" | "nodes"> {
  scratchFolder: string;
  /** `baseUrl` is where the actor reaches this repository, for upload URLs. */
  operationsFor(actor: Actor, baseUrl: string): Operations;
  content: Content;
  submit: Submissions;
  tree: StoredTree;
  /** What lets every node honour the sessions of every other. */
  sessions: Pick<Catalog, "signingKey" | "sessionEnded" | "endSession">;
  activity: Pick<Catalog, "countOpenJobs" | "growthByDay"> &
    Pick<Services, "webhookStates"> & { upstreams(): Promise<Upstream[]> };
  rememberUpstream: Catalog["rememberUpstream"];
  /** These two throw NOT_FOUND for a name that does not exist. */
  clearCacheRegion(name: string): Promise<void>;
  rebuildIndex(name: string): Promise<void>;
}

export function facadeOn(services: Services): Facade {
  const { catalog, config, own, users, readiness, backends, cacheStats, nodes } = services;
  return {
    ...readFacadeOn(services),
    config,
    own,
    users,
    readiness,
    backends,
    cacheStats,
    nodes,
    scratchFolder: services.downloads.scratchFolder,
    operationsFor: (actor, baseUrl) => operationsOn(services, requesterOf(actor), baseUrl),
    content: contentOn(services),
    submit: submissionsOn(services),
    tree: storedTreeOn(services),
    sessions: {
      signingKey: () => catalog.signingKey(),
      sessionEnded: (id) => catalog.sessionEnded(id),
      endSession: (id, expires) => catalog.endSession(id, expires),
    },
    activity: {
      webhookStates: services.webhookStates,
      upstreams: () => catalog.listUpstreams() as Promise<Upstream[]>,
      countOpenJobs: () => catalog.countOpenJobs(),
      growthByDay: (...args) => catalog.growthByDay(...args),
    },
    rememberUpstream: (upstream) => catalog.rememberUpstream(upstream),
    async clearCacheRegion(name) {
      const region = regionNames.find((known) => known === name);
      if (!region) throw new KnownGoodError("NOT_FOUND", `the regions are ${regionNames.join(", ")}`);
      await catalog.clearCacheRegion(region);
    },
    async rebuildIndex(name) {
      if (name !== "digests" && name !== "tags")
        throw new KnownGoodError("NOT_FOUND", "the indexes are digests and tags");
      await services.rebuildIndex(name);
    },
  };
}

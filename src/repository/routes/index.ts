// The HTTP routes, each declared once: its role, its validation, its OpenAPI entry, and the types of its handler and of
// the client. This file gives only types, so that `connect` and the command line do not load zod.

import type { adminRoutes } from "./admin.ts";
import type { browseRoutes } from "./browse.ts";
import type { contentRoutes } from "./content.ts";
import type { curateRoutes } from "./curate.ts";
import type { inspectRoutes } from "./inspect.ts";
import type { jobRoutes } from "./jobs.ts";
import type { operationRoutes } from "./operations.ts";
import type { setRoutes } from "./sets.ts";
import type { submissionRoutes } from "./submissions.ts";
import type { upstreamRoutes } from "./upstreams.ts";
import type { verdictRoutes } from "./verdicts.ts";

export type { ByMediaType, Route } from "./declare.ts";
export type * from "./shapes.ts";

/** By request line. */
export type Routes = typeof adminRoutes &
  typeof browseRoutes &
  typeof contentRoutes &
  typeof curateRoutes &
  typeof inspectRoutes &
  typeof jobRoutes &
  typeof operationRoutes &
  typeof setRoutes &
  typeof submissionRoutes &
  typeof upstreamRoutes &
  typeof verdictRoutes;

import type { z } from "@hono/zod-openapi";

export interface Manifest<Schemas extends { header: z.ZodType; item: z.ZodType }> {
  header: z.output<Schemas["header"]>;
  /** Fails at its end unless the client said that it was done. */
  batches: AsyncGenerator<z.output<Schemas["item"]>[]>;
}

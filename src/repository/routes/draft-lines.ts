import { z } from "@hono/zod-openapi";
import * as schema from "./schemas.ts";

const optionalText = z.string().optional();
const optionalFlag = z.boolean().optional();
const tags = z.array(z.string());
const name = z.object({ full: z.string(), vendor: z.string(), family: z.string() });
const nameParts = z.object({
  vendor: optionalText,
  product: z.string(),
  version: optionalText,
  os: optionalText,
  arch: optionalText,
  locale: optionalText,
});
const description = z.object({
  name,
  tags,
  claim: z.object({
    sha256: schema.hex(64),
    distinct: name.optional(),
    otherwise: name,
    former: z.array(name).optional(),
  }),
});
const part = z.object({
  number: z.int().min(0),
  part: z.object({
    parent: z.int().min(0),
    mount: z.string(),
    direct: optionalFlag,
    dropped: optionalFlag,
    sha256: schema.hex(64).optional(),
    description: description.optional(),
  }),
});
const member = schema.hashedContent.extend({
  part: z.int().min(0),
  path: z.string(),
  name: optionalText,
  isPackageFile: optionalFlag,
  tags: tags.optional(),
});
const identity = z.object({
  name: nameParts,
  formerName: nameParts.optional(),
  distinction: optionalText,
  metadata: schema.storedMetadata,
});
const archive = z.object({ format: z.string(), identity: identity.optional(), failure: schema.failure.optional() });
const warnings = z.object({
  count: z.int(),
  examples: z.array(z.object({ path: z.string(), message: z.string() })).max(100),
});
const ending = z.object({
  package: schema.packageHeader,
  own: z.object({ content: schema.hashedContent, archive: archive.optional() }).optional(),
  unread: z.array(z.string()),
  remarks: z.object({ notOpened: schema.notOpened, warnings }).optional(),
});
const item = z.union([part, z.object({ members: z.array(member) }), ending]);

/** The lines of a dry run: the parts, the members and then the options of each package. */
export const draftManifest = { header: z.strictObject({}), item };

import { z } from "@hono/zod-openapi";
import { declareRoutes } from "./declare.ts";
import * as schema from "./schemas.ts";

const tags = z.array(z.string()).max(100).optional();
const report = { verdictChanges: schema.verdictChanges, notes: z.array(z.string()) };
const tagChanges = z.strictObject({
  add: tags,
  remove: tags,
  verdict: schema.givenVerdict.optional(),
  members: z.boolean().optional(),
});
const user = z.object({
  name: z.string(),
  role: schema.role,
  smb: z.boolean(),
  createdAt: z.string(),
  updatedAt: z.string(),
});
const entry = z.object({
  at: z.string(),
  actor: z.string(),
  action: z.string(),
  subject: z.string(),
  details: z.looseObject({}),
});

export const curateRoutes = declareRoutes({
  "POST /v1/files/{hash}/tags": {
    role: "curate",
    summary: "Change a file's tags or verdict",
    slow: true,
    query: schema.dryRun,
    body: tagChanges,
    gives: z.union([schema.fileDetails.extend(report), schema.answer.extend(report)]),
  },
  "PATCH /v1/files/{hash}/metadata": {
    role: "curate",
    summary: "Set a file's metadata; null removes a name",
    slow: true,
    body: schema.metadata,
    gives: schema.storedMetadata,
  },
  "POST /v1/packages/{name}/tags": {
    role: "curate",
    summary: "Change a package's tags or verdict",
    slow: true,
    query: schema.dryRun,
    body: tagChanges,
    gives: schema.packageDetails.extend(report),
  },
  "PATCH /v1/packages/{name}/metadata": {
    role: "curate",
    summary: "Set a package's metadata; null removes a name",
    slow: true,
    body: schema.metadata,
    gives: schema.storedMetadata,
  },
  "POST /v1/packages/{name}/entries": {
    role: "curate",
    summary: "Read a package's stored file for the entries that it lacks",
    slow: true,
    gives: z.object({ recorded: z.boolean() }),
  },
  "DELETE /v1/packages/{name}": {
    role: "curate",
    summary: "Remove a package and what it vouched for",
    slow: true,
    query: schema.dryRun,
    gives: schema.removed,
  },
  "DELETE /v1/sets/{name}": {
    role: "curate",
    summary: "Remove a set and what it vouched for",
    slow: true,
    query: schema.dryRun,
    gives: schema.removed,
  },
  "GET /v1/keys": { role: "admin", summary: "API keys", gives: schema.pageOf(schema.apiKey) },
  "POST /v1/keys": {
    role: "admin",
    summary: "Create a key, which is shown only this once",
    status: 201,
    slow: true,
    body: z.strictObject({
      role: schema.role,
      label: z.string().max(200).optional(),
      rateLimit: z.int().min(1).optional(),
    }),
    gives: schema.apiKey.extend({ key: z.string() }),
  },
  "DELETE /v1/keys/{id}": {
    role: "admin",
    summary: "Revoke a key",
    gives: schema.apiKey,
    slow: true,
  },
  "GET /v1/users": { role: "admin", summary: "Users", gives: schema.pageOf(user) },
  "PUT /v1/users/{name}": {
    role: "admin",
    summary: "Add a user, or give one a new password and role",
    slow: true,
    body: z.strictObject({ role: schema.role, password: z.string(), smb: z.boolean().optional() }),
    gives: user,
  },
  "DELETE /v1/users/{name}": { role: "admin", summary: "Remove a user", gives: user, slow: true },
  "GET /v1/audit": {
    role: "admin",
    summary: "Who changed tags, packages, sets, keys and users, newest first",
    query: schema.paging,
    gives: schema.pageOf(entry),
  },
});

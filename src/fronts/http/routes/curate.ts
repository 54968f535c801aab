import { z } from "@hono/zod-openapi";
import { parseDigest, parsePackageName } from "../../../domain/index.ts";
import type { Api } from "../api.ts";
import type { OperationsFor } from "../caller.ts";
import * as schema from "../schemas.ts";

export function curateRoutes(api: Api, operationsFor: OperationsFor): void {
  const tags = z.array(z.string()).max(100).optional();
  const report = { verdictChanges: schema.verdictChanges, notes: z.array(z.string()) };
  const subjects = [
    {
      path: "/v1/files/{name}",
      noun: "file",
      gives: z.union([schema.fileDetails.extend(report), schema.answer.extend(report)]),
      target: (text: string) => parseDigest(text).hex,
    },
    {
      path: "/v1/packages/{name}",
      noun: "package",
      gives: schema.packageDetails.extend(report),
      target: (text: string) => parsePackageName(text).full,
    },
  ];
  for (const { path: pattern, noun, gives, target } of subjects) {
    const key = noun === "file" ? "hash" : "name";
    const path = pattern.replace("{name}", `{${key}}`);
    api.route(
      {
        method: "post",
        path: `${path}/tags`,
        role: "curate",
        summary: `Change a ${noun}'s tags or verdict`,
        query: schema.dryRun,
        body: z.strictObject({
          add: tags,
          remove: tags,
          verdict: schema.givenVerdict.optional(),
          members: z.boolean().optional(),
        }),
        gives,
        slow: true,
      },
      async (call) => {
        const { subject, ...told } = await operationsFor(call).changeTags(
          target(call.param(key)),
          call.body,
          call.query,
        );
        return { ...(subject ?? { verdict: "unknown", tags: [], packages: [] }), ...told };
      },
    );
    api.route(
      {
        method: "patch",
        path: `${path}/metadata`,
        role: "curate",
        summary: `Set a ${noun}'s metadata; null removes a name`,
        body: schema.metadata,
        gives: schema.metadata,
        slow: true,
      },
      (call) => operationsFor(call).annotate(target(call.param(key)), call.body),
    );
  }

  for (const kind of ["package", "set"] as const) {
    api.route(
      {
        method: "delete",
        path: `/v1/${kind}s/{name}`,
        role: "curate",
        summary: `Remove a ${kind} and what it vouched for`,
        query: schema.dryRun,
        gives: schema.removed,
        slow: true,
      },
      (call) => operationsFor(call).remove(call.param("name"), { kind, ...call.query }),
    );
  }

  api.route(
    { method: "get", path: "/v1/keys", role: "admin", summary: "API keys", gives: schema.pageOf(schema.apiKey) },
    async (call) => ({
      items: await operationsFor(call).keys.list(),
      next: null,
    }),
  );
  api.route(
    {
      method: "post",
      path: "/v1/keys",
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
    (call) => operationsFor(call).keys.create(call.body),
  );
  api.route(
    {
      method: "delete",
      path: "/v1/keys/{id}",
      role: "admin",
      summary: "Revoke a key",
      gives: schema.apiKey,
      slow: true,
    },
    (call) => operationsFor(call).keys.revoke(call.param("id")),
  );

  const user = z.object({
    name: z.string(),
    role: schema.role,
    smb: z.boolean(),
    createdAt: z.string(),
    updatedAt: z.string(),
  });
  api.route(
    { method: "get", path: "/v1/users", role: "admin", summary: "Users", gives: schema.pageOf(user) },
    async (call) => ({ items: await operationsFor(call).users.list(), next: null }),
  );
  api.route(
    {
      method: "put",
      path: "/v1/users/{name}",
      role: "admin",
      summary: "Add a user, or give one a new password and role",
      slow: true,
      body: z.strictObject({ role: schema.role, password: z.string(), smb: z.boolean().optional() }),
      gives: user,
    },
    (call) => operationsFor(call).users.add({ ...call.body, name: call.param("name") }),
  );
  api.route(
    { method: "delete", path: "/v1/users/{name}", role: "admin", summary: "Remove a user", gives: user, slow: true },
    (call) => operationsFor(call).users.remove(call.param("name")),
  );
  const entry = z.object({
    at: z.string(),
    actor: z.string(),
    action: z.string(),
    subject: z.string(),
    details: z.looseObject({}),
  });
  api.route(
    {
      method: "get",
      path: "/v1/audit",
      role: "admin",
      summary: "Who changed tags, packages, sets, keys and users, newest first",
      query: schema.paging,
      gives: schema.pageOf(entry),
    },
    (call) => operationsFor(call).auditLog(call.query),
  );
}

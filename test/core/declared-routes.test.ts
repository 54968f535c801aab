import { expect, test } from "bun:test";
import { join } from "node:path";
import { newApi } from "./api.ts";

test("every route that the client may call has a handler", async () => {
  const { api } = await newApi();
  const declared = [];
  const cwd = join(import.meta.dir, "../../src/repository/routes");
  for await (const file of new Bun.Glob("*.ts").scan({ cwd, absolute: true })) {
    for (const [name, table] of Object.entries(await import(file)))
      if (name.endsWith("Routes") && typeof table === "object") declared.push(...Object.entries(table));
  }
  expect(declared.length).toBeGreaterThan(50);
  expect(declared.filter(([, route]) => !api.routes.includes(route)).map(([line]) => line)).toEqual([]);
});

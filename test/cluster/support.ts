import { afterTest, commandLine, eventually, newDataFolder, serve, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startSqld } from "../support/servers.ts";

/** A server that is stopped after the test. */
export async function started(starting) {
  const server = await starting;
  afterTest(server.stop);
  return server;
}

/** A catalog on a real sqld and a shared store, holding the file "a" as good. */
export async function newCluster({ env: more, ...options } = {}) {
  const sqld = await started(startSqld(options));
  const env = {
    KNOWNGOOD_CATALOG: sqld.url,
    KNOWNGOOD_STORE: scratchFolder(),
    ...(sqld.token && { KNOWNGOOD_CATALOG_TOKEN: sqld.token }),
    ...more,
  };
  const kg = commandLine(newDataFolder(), { env });
  await kg.ok("add", scratchFolder({ a: "a" }), "--package", "v:a:1");
  const key = await kg.key("admin");

  async function node(name, flags = [], own = {}, data = newDataFolder()) {
    const server = await serve(["--data", data, ...flags], { env: { ...env, KNOWNGOOD_NODE_NAME: name, ...own } });
    const status = () => server.json("/readyz");
    return {
      ...server,
      data,
      status,
      startAgain: () => node(name, flags, own, data),
      inStep: () =>
        eventually(() => status().then(({ ready, replica }) => ready && (replica?.state ?? "in-step") === "in-step")),
      admin: (path, init) => server.json(`/v1/admin/${path}`, { key, ...init }),
      select: (port, selected) =>
        server.request(`/v1/admin/backends/${port}`, { key, method: "PUT", json: { selected } }),
      infect: (content) => server.request(`/v1/files/${sha256(content)}/tags`, { key, json: { add: ["infected"] } }),
      comesToSay: (content, verdict) => eventually(async () => (await server.verdict(sha256(content))) === verdict),
    };
  }

  /** Two replicas, and a node that asks the primary through its cache. */
  async function threeNodes() {
    const nodes = await Promise.all([node("one", ["--replica"]), node("two", ["--replica"]), node("three")]);
    await Promise.all(nodes.map((one) => one.inStep()));
    return nodes;
  }
  return { sqld, kg, key, env, node, threeNodes };
}

/** Calls `step` again and again, in several lanes, until the returned function is called. */
export function underLoad(lanes, step) {
  let [count, stopped] = [0, false];
  const running = Promise.all(
    Array.from({ length: lanes }, async () => {
      while (!stopped) await step(count++);
    }),
  );
  const settled = Promise.allSettled([running]);
  const stop = () => {
    stopped = true;
    return running;
  };
  afterTest(() => {
    stopped = true;
    return settled;
  });
  return stop;
}

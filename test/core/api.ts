import { openWith } from "../../src/app/library/open.ts";
import { loadConfig } from "../../src/config/index.ts";
import { fullApi } from "../../src/fronts/http/index.ts";
import { handlerOf } from "../../src/fronts/http/read-api.ts";
import { afterTest, newDataFolder } from "../support/product.ts";

/** What Bun shows of a server that is bound to `address`, and of a caller at `from`. Nothing is bound. */
export const listenerAt = (address, from = "127.0.0.1", hostname = address) => ({
  hostname,
  address: { address },
  requestIP: () => ({ address: from }),
});

const loopback = listenerAt("127.0.0.1");

/** The API in this process, with its table of routes. */
export async function newApi(settings = {}) {
  const config = await loadConfig({ data: newDataFolder(), logLevel: "off", ...settings }, { env: {} });
  const { services, facade, repository: repo, close, startServing } = await openWith(config, { use: "serve" });
  afterTest(close);
  const api = fullApi(await facade());
  const handler = handlerOf(api, services.log);
  async function request(path, { key, json, host = "localhost", listener = loopback, headers, ...init } = {}) {
    const all = { host, ...(key && { authorization: `Bearer ${key}` }), ...headers };
    const body = json && { method: "POST", body: JSON.stringify(json) };
    return handler(new Request(`http://${host}${path}`, { ...body, ...init, headers: all }), listener);
  }
  const keyFor = async (role, more) => (await repo.keys.create({ role, ...more })).key;
  return { api, repo, services, request, keyFor, startServing };
}

/** Such as "404 NOT_FOUND", or "200". */
export async function outcome(pending) {
  const response = await pending;
  const isProblem = response.headers.get("content-type") === "application/problem+json";
  return isProblem ? `${response.status} ${(await response.json()).code}` : String(response.status);
}

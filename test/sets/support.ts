import { join } from "node:path";
import { connect } from "../../src/index.ts";
import { afterTest, opened } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

export const fileWith = (content, name = "list") => join(scratchFolder({ [name]: content }), name);
export const listOf = (...lines) => fileWith(`${lines.join("\n")}\n`);
export const verdictsOf = async (repo, ...hashes) => (await repo.lookup(hashes)).map(({ verdict }) => verdict);

/** A repository in this process, served on a loopback port. */
export async function served(options) {
  const repo = await opened(options);
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: repo.fetch });
  afterTest(() => server.stop(true));
  const url = server.url.origin;
  const request = (path, init) => fetch(url + path, init);
  return { repo, url, request, json: async (path, init) => (await request(path, init)).json() };
}

async function connected(options) {
  const { repo, url } = await served(options);
  const client = await connect(url, { key: (await repo.keys.create({ role: "curate" })).key });
  afterTest(() => client.close());
  return client;
}

/** For `describe.each`: the same methods, in this process and over HTTP. */
export const fronts = [
  ["opened", opened],
  ["connected", connected],
];

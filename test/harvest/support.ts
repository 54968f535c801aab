import { readFileSync } from "node:fs";
import { connect, itemsOf } from "../../src/index.ts";
import { afterTest, digestsOf, eventually, opened, rejection } from "../support/product.ts";

export const helloName = "debian:hello:2.10-3:linux:amd64";

/** A repository in this process behind a real listener, with a client for any role. */
export async function served(options) {
  const local = await opened(options);
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: answer });
  const requests = [];
  function answer(request, listener) {
    requests.push(`${request.method} ${new URL(request.url).pathname}`);
    return local.fetch(request, listener);
  }
  afterTest(() => server.stop(true));
  const url = server.url.origin;
  const keyFor = async (role) => (await local.keys.create({ role })).key;
  return { local, url, requests, keyFor, as: async (role) => connected(url, await keyFor(role)) };
}

export function connected(url, key) {
  const client = connect(url, { key });
  afterTest(() => client.close());
  return client;
}

/** The two ways to a repository, for suites that must hold through both. */
export const fronts = [
  ["open", opened],
  ["connect", async (options) => (await served(options)).as("curate")],
];

export const codeOf = async (promise) => (await rejection(promise)).code;
export const verdictsOf = (repo, ...contents) => repo.verdicts(contents.map((bytes) => digestsOf(bytes).sha256));
export const bytesAt = (path) => readFileSync(path);

/** The MD5 of each member, by path. */
export async function membersOf(repo, name) {
  const members = await Array.fromAsync(itemsOf((cursor) => repo.packages.files(name, { cursor })));
  return Object.fromEntries(members.map(({ path, md5 }) => [path, md5]));
}

export const jobIn = (repo, id, ...states) =>
  eventually(() => repo.getJob(id).then((job) => states.includes(job.state) && job));
export const ended = (repo, id) => jobIn(repo, id, "finished", "failed", "cancelled");

/** Starts a job over sources given as URI to bytes, or to null for one without content. */
export async function started(repo, sources, options) {
  const { id } = await repo.prepareJob(options);
  for (const [uri, bytes] of Object.entries(sources)) {
    const { uploadUrl } = await repo.assignProcessSourceWithContent(id, { uri }, bytes ? digestsOf(bytes) : undefined);
    if (bytes && uploadUrl) await repo.upload(uploadUrl, Buffer.from(bytes));
  }
  return (await repo.startJob(id)).id;
}

export const harvested = async (repo, sources, options) => ended(repo, await started(repo, sources, options));

export async function stoppedAfterTest(starting) {
  const origin = await starting;
  afterTest(origin.stop);
  return origin;
}

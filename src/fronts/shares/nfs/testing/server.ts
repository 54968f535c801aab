import { afterTest } from "../../../../../test/support/product.ts";
import { scratchFolder } from "../../../../../test/support/scratch.ts";
import { localFolder } from "../../drivers/local.ts";
import { testHost } from "../../testing/host.ts";
import { listenNfs } from "../index.ts";
import { libnfs, nfsClient } from "./client.ts";

export async function started(host, options = {}) {
  const listener = await listenNfs(host, { host: "127.0.0.1", port: 0, ...options });
  afterTest(() => listener.stop());
  return { ...listener, client: await nfsClient(listener.port), tool: libnfs(listener.port) };
}

/** A folder served as /s. `endings` records how each file that was opened for writing was let go. */
export async function servedFolder(files = {}, options = {}) {
  const folder = scratchFolder(files);
  const local = localFolder(folder);
  const endings = [];
  const logged = [];
  const hooks = { beforeWrite: (_position) => undefined };
  async function open(path, how) {
    const file = await local.open(path, how);
    if (!how?.write) return file;
    const ending = (name) => () => file[name]().then(() => endings.push(`${name} ${path.join("/")}`));
    async function write(position, bytes) {
      await hooks.beforeWrite(position);
      await file.write(position, bytes);
    }
    return { ...file, write, close: ending("close"), abandon: ending("abandon") };
  }
  const driver = { ...local, open };
  const host = testHost({
    shares: { s: { driver }, other: { folder: scratchFolder() }, fixed: { folder, access: "read" } },
    log: (level, event, fields) => logged.push({ level, event, ...fields }),
  });
  const server = await started(host, options);
  return { ...server, folder, driver, host, endings, logged, hooks, root: await server.client.mount("/s") };
}

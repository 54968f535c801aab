// A store and a catalog that fail at a chosen step. The plan and the count are files, because worker threads share them.
import { appendFileSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { KnownGoodError } from "../../src/domain/index.ts";
import { openFileDatabase } from "../../src/storage/catalog/libsql/file-database.ts";
import { fsDriver } from "../../src/storage/store/fs-driver.ts";

/**
 * - `error`: any one step fails, and does nothing.
 * - `short write`: a write stops halfway or, if it has no halves, goes through but reports a failure.
 * - `full disk`: a write stops halfway, and all later writes fail too, those that clean up included.
 */
export const faults = ["error", "short write", "full disk"];

export function arm(folder, fault, step) {
  writeFileSync(join(folder, "steps"), "");
  writeFileSync(join(folder, "plan"), JSON.stringify({ fault, step }));
}

/** Gives the steps that were counted. */
export function disarm(folder) {
  rmSync(join(folder, "plan"));
  return readFileSync(join(folder, "steps"), "utf8")
    .split("\n")
    .slice(0, -1)
    .map((line) => line.split(" ")[0]);
}

function dueFault(folder, name, writes) {
  if (!existsSync(join(folder, "plan"))) return undefined;
  const { fault, step } = JSON.parse(readFileSync(join(folder, "plan"), "utf8"));
  if (fault !== "error" && !writes) return undefined;
  const line = `${name} ${crypto.randomUUID()}`;
  appendFileSync(join(folder, "steps"), `${line}\n`);
  const number = readFileSync(join(folder, "steps"), "utf8").split("\n").indexOf(line) + 1;
  return number === step || (fault === "full disk" && number > step) ? fault : undefined;
}

const failure = (fault, code) => new KnownGoodError(fault === "full disk" ? "DISK_FULL" : code, `injected ${fault}`);

const guard =
  (folder, code) =>
  (name, writes, work) =>
  async (...args) => {
    const fault = dueFault(folder, name, writes);
    if (!fault) return work(...args);
    if (fault === "short write") await work(...args);
    throw failure(fault, code);
  };

export default function faultyStore(url) {
  const folder = new URL(url).pathname;
  const real = fsDriver({ base: join(folder, "store") });
  const step = guard(folder, "STORE_UNAVAILABLE");
  const wrapped = (names, writes) => Object.fromEntries(names.map((name) => [name, step(name, writes, real[name])]));
  return {
    ...real,
    ...wrapped(["hasItem", "getItem", "getMeta", "getItemRaw"], false),
    ...wrapped(["publish", "removeItem", "syncNames"], true),
    async *list(name) {
      yield* await step("list", false, () => real.list(name))();
    },
    async setItemRaw(key, body) {
      const fault = dueFault(folder, "setItemRaw", true);
      if (!fault) return real.setItemRaw(key, body);
      for await (const piece of fault === "error" ? [] : body) {
        await real.setItemRaw(key, [piece.subarray(0, piece.length >> 1)]);
        break;
      }
      throw failure(fault, "STORE_UNAVAILABLE");
    },
  };
}

async function faultyCatalog(url) {
  const folder = new URL(url).pathname;
  const real = await openFileDatabase(join(folder, "catalog.db"), { create: true, offThread: false });
  const step = guard(folder, "CATALOG_UNAVAILABLE");
  const session = (inner, writes = false) => ({
    ...inner,
    all: step("select", false, inner.all),
    tuples: step("select", false, inner.tuples),
    run: step("statement", writes, inner.run),
  });
  return {
    ...real,
    quick: session(real.quick),
    bulk: session(real.bulk),
    scratch: session(real.scratch, true),
    async write(work, options) {
      let fault = "";
      const result = await real.write(async (inner) => {
        const done = await work(session(inner));
        fault = dueFault(folder, "commit", true);
        if (fault && fault !== "short write") throw failure(fault, "CATALOG_UNAVAILABLE");
        return done;
      }, options);
      if (fault) throw failure(fault, "CATALOG_UNAVAILABLE");
      return result;
    },
  };
}

/** For `open`. */
export const faultyAt = (folder) => ({
  data: folder,
  store: `faulty://${folder}`,
  catalog: `faulty://${folder}`,
  extensions: { store: { faulty: import.meta.path }, catalog: { faulty: faultyCatalog } },
});

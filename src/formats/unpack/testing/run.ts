import { expect } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { packageNameOf } from "../../../domain/index.ts";
import { unpack } from "../index.ts";

export const md5 = (bytes) => Bun.CryptoHasher.hash("md5", bytes, "hex");

/** The MD5 of each file, by path. */
export const digestsOf = (files) =>
  Object.fromEntries(Object.entries(files).map(([path, bytes]) => [path, md5(bytes)]));

/** Runs a script in `folder`, and gives what it printed. */
export function shell(folder, script) {
  const env = { ...process.env, LC_ALL: "C.UTF-8" };
  const run = Bun.spawnSync(["bash", "-euo", "pipefail", "-c", script], { cwd: folder, env });
  if (!run.success) throw new Error(`${script}\n${run.stdout}${run.stderr}`);
  return run.stdout.toString();
}

/** Runs a script among `files`. It must write the archive to `$OUT`, whose path is returned. */
export function made(name, files, script) {
  const path = join(scratchFolder(), name);
  shell(scratchFolder(files), `OUT='${path}'\n${script}`);
  return path;
}

export const written = (name, bytes) => join(scratchFolder({ [name]: bytes }), name);

/** A copy of the file, changed in place or replaced by `change`. */
export function changed(path, change) {
  const bytes = readFileSync(path);
  const result = change(bytes);
  return written(basename(path), Buffer.isBuffer(result) ? result : bytes);
}

export const cut = (path, length) => changed(path, (bytes) => bytes.subarray(0, length));

export const flipped = (path, at) =>
  changed(path, (bytes) => {
    bytes[typeof at === "function" ? at(bytes) : at < 0 ? bytes.length + at : at] ^= 0x10;
  });

const scratch = scratchFolder();

/** Unpacks into a sink that hashes, checks the order of calls, and drops the members of failed containers. */
export async function unpacked(path, limits, overrides = {}, password = undefined) {
  const open = [{ id: 0, prefix: "", firstMember: 0 }];
  const members = [];
  const closed = [];
  const entries = {};
  let storedBytes = 0;
  const sink = {
    async store(body) {
      const hasher = new Bun.CryptoHasher("md5");
      for await (const chunk of body) {
        hasher.update(chunk);
        storedBytes += chunk.length;
      }
      return hasher.digest("hex");
    },
    member(member) {
      if (member.container !== open.at(-1).id) throw new Error("a member of a container that is not the open one");
      members.push({ ...member, path: open.at(-1).prefix + member.path });
    },
    entry(container, entry) {
      if (container === 0) entries[entry.path] = entry;
    },
    opened({ id, parent, path, content }) {
      expect([parent, content]).toEqual([open.at(-1).id, members.at(-1).content]);
      open.push({ id, prefix: `${open.at(-1).prefix}${path}!`, firstMember: members.length });
    },
    closed(container) {
      const { id, prefix, firstMember } = open.pop();
      expect(container.id).toBe(id);
      if (container.failure) members.length = firstMember;
      closed.push({ ...container, prefix });
    },
    ...overrides,
  };
  await unpack({ path, name: basename(path) }, sink, { scratchFolder: scratch, limits, password });
  expect([open, readdirSync(scratch)]).toEqual([[], []]);
  const files = Object.fromEntries(members.map((member) => [member.path, member.content]));
  return { ...closed.at(-1), members, files, entries, closed, storedBytes };
}

/** What tells the file from other builds of its release, with the names as text. */
export async function buildOf(path) {
  const { name, formerName, distinction, purl } = (await unpacked(path)).identity;
  return { name: packageNameOf(name).full, former: formerName && packageNameOf(formerName).full, distinction, purl };
}

export async function expectFailure(path, code, words, limits) {
  const result = await unpacked(path, limits);
  expect(result.failure).toEqual({ code, message: expect.stringContaining(words) });
  expect(result.identity).toBeUndefined();
  return result;
}

/** Repeatable whole numbers below a bound. */
export function seededRandom(seed) {
  let state = seed;
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

/** Bytes that do not compress. */
export function noise(length, seed = 1) {
  const random = seededRandom(seed);
  return Buffer.alloc(length).map(() => random(256));
}

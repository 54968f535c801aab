import { randomBytes } from "node:crypto";
import { cpSync, existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { lazily } from "../../src/domain/index.ts";
import { environment, finished } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

export const root = join(import.meta.dir, "../..");

/** What a user's shell has: nothing of the `npm test` that this runs under. */
function userEnvironment() {
  const own = /^(npm_(package|lifecycle|command|config_local_prefix|config_loglevel)|INIT_CWD$)/;
  const kept = Object.entries(environment()).filter(([name]) => !own.test(name));
  const folders = process.env.PATH.split(":").filter((folder) => !folder.includes("node_modules"));
  return { ...Object.fromEntries(kept), PATH: folders.join(":"), npm_config_prefer_offline: "true" };
}

export const attempt = (command, cwd, env = userEnvironment()) =>
  finished(Bun.spawn(command, { cwd, env, stdio: ["ignore", "pipe", "pipe"] }));

/** Throws unless the exit status is 0. */
export async function must(command, cwd, env = undefined) {
  const result = await attempt(command, cwd, env);
  if (result.status === 0) return result;
  throw new Error(`${command.join(" ")} exited with ${result.status}: ${result.stdout}${result.stderr}`);
}

/** A git repository of the working tree, so that what is not committed yet is tested too. */
export const origin = lazily(async () => {
  const folder = scratchFolder();
  const { stdout } = await must(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], root);
  for (const path of stdout.split("\0"))
    if (path && existsSync(join(root, path))) cpSync(join(root, path), join(folder, path));
  const author = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"];
  for (const step of [["init"], ["add", "."], [...author, "commit", "-m", "Test"]])
    await must(["git", ...step], folder);
  return folder;
});

/** The binary and the tarball, from a fresh clone that is then deleted: neither can lean on it. */
export const artifacts = lazily(async () => {
  const [clone, kept] = [scratchFolder(), scratchFolder()];
  await must(["git", "clone", await origin(), clone]);
  await must(["npm", "run", "build"], clone);
  const [{ filename, files }] = JSON.parse(
    (await must(["npm", "pack", "--json", "--loglevel=error", "--pack-destination", kept], clone)).stdout,
  );
  renameSync(join(clone, "dist/knowngood"), join(kept, "knowngood"));
  rmSync(clone, { recursive: true });
  return { binary: join(kept, "knowngood"), tarball: join(kept, filename), packed: files.map(({ path }) => path) };
});

/** A folder for PATH with only Bun in it. */
export function onlyBun() {
  const folder = scratchFolder();
  symlinkSync(process.execPath, join(folder, "bun"));
  return folder;
}

/** Each of the three files would change what Bun runs there, or where the command finds its catalog. */
export function evidenceFolder() {
  return scratchFolder({
    "planted.ts": 'console.log("planted code ran"); process.exit(42);',
    "bunfig.toml": 'preload = ["./planted.ts"]',
    ".env": "KNOWNGOOD_CATALOG=/nowhere/planted.db",
    "tsconfig.json": JSON.stringify({ compilerOptions: { baseUrl: ".", paths: { "*": ["./planted.ts"] } } }),
  });
}

/** A .deb whose xz data is large enough to be decoded on a thread, and a 7z. */
export const archives = lazily(async () => {
  const payload = randomBytes(2.5 * 2 ** 20);
  const folder = scratchFolder({
    "tree/DEBIAN/control":
      "Package: big\nVersion: 1.0\nArchitecture: all\nMaintainer: Acme <a@example.org>\nDescription: big\n",
    "tree/usr/share/big/payload": payload,
    "tree/usr/bin/big": "from the deb",
    member: "from the 7z",
  });
  mkdirSync(join(folder, "out"));
  await must(["dpkg-deb", "-Zxz", "-z1", "--build", "tree", "out/big.deb"], folder);
  await must(["7z", "a", "out/small.7z", "member"], folder);
  return { deb: join(folder, "out/big.deb"), sevenZip: join(folder, "out/small.7z"), payload };
});

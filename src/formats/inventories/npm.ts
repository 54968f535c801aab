import { folderOf, lazily, nameOf, quoted } from "../../domain/index.ts";
import { badInventory, megabyte, mostPackages } from "./damage.ts";
import type { Installed, Inventory, SystemFiles } from "./types.ts";

type Json = Record<string, unknown>;
/** By the absolute path of each package's folder. */
type Lock = Map<string, { name?: string; version?: string }>;

const modules = "/node_modules/";
const manifestPath = /\/node_modules\/((?:@[^/]+\/)?[^/.@][^/]*)\/package\.json$/;
const hiddenLock = `${modules}.package-lock.json`;

const isObject = (value: unknown): value is Json => typeof value === "object" && value !== null;
const textOf = (value: unknown): string | undefined =>
  typeof value === "string" && value !== "" && value.length <= 214 ? value : undefined;
const depthOf = (path: string): number => path.split(modules).length - 1;

export function* npmInventories(system: SystemFiles): Generator<Inventory> {
  const locks = new Map<string, () => Promise<Lock | undefined>>();
  function lockOf(project: string): () => Promise<Lock | undefined> {
    // A damaged lockfile is reported once, as an inventory of its own.
    if (!locks.has(project))
      locks.set(
        project,
        lazily(() => readLock(system, project).catch(() => undefined)),
      );
    return locks.get(project) as () => Promise<Lock | undefined>;
  }
  for (const path of system.paths()) {
    if (!path.endsWith(".json") || !path.includes(modules)) continue;
    const project = path.slice(0, path.indexOf(modules));
    if (path === project + hiddenLock) yield { path, depth: 1, read: () => withoutManifests(system, project) };
    if (!manifestPath.test(path)) continue;
    yield {
      path,
      depth: depthOf(path),
      async read(onProblem) {
        const manifest = await readJson(system, path, 4 * megabyte).catch((error) => void onProblem(path, error));
        const installed = npmPackage(system, folderOf(path), manifest ?? {}, await lockOf(project)());
        return installed ? [installed] : [];
      },
    };
  }
}

async function readJson(system: SystemFiles, path: string, limit: number): Promise<Json> {
  const text = await system.text(path, limit);
  try {
    const value: unknown = JSON.parse(text.replace(/^\ufeff/, ""));
    if (isObject(value)) return value;
  } catch {
    // The parser's message quotes the file.
  }
  throw badInventory(path, "it is not a JSON object");
}

/** npm's hidden lockfile lists what it installed. The project's also lists what is for other systems. */
async function readLock(system: SystemFiles, project: string): Promise<Lock | undefined> {
  const path = [project + hiddenLock, `${project}/package-lock.json`].find((one) => system.has(one));
  const packages = path && (await readJson(system, path, 64 * megabyte)).packages;
  if (!isObject(packages)) return undefined;
  if (Object.keys(packages).length > mostPackages)
    throw badInventory(path as string, `it lists more than ${mostPackages} packages`);
  const lock: Lock = new Map();
  for (const [key, entry] of Object.entries(packages)) {
    if (isObject(entry) && !entry.link && !entry.inBundle && key.startsWith("node_modules/"))
      lock.set(`${project}/${key}`, { name: textOf(entry.name), version: textOf(entry.version) });
  }
  return lock;
}

/** What npm installed, and whose package.json has gone. */
async function withoutManifests(system: SystemFiles, project: string): Promise<Installed[]> {
  const lock = await readLock(system, project);
  const lacking = [...(lock?.keys() ?? [])].filter((folder) => !system.has(`${folder}/package.json`));
  return lacking.flatMap((folder) => npmPackage(system, folder, {}, lock) ?? []);
}

function npmPackage(system: SystemFiles, folder: string, manifest: Json, lock?: Lock): Installed | undefined {
  const folderName = manifestPath.exec(`${folder}/package.json`)?.[1];
  const locked = lock?.get(folder);
  const product = textOf(manifest.name) ?? locked?.name ?? folderName;
  const version = textOf(manifest.version) ?? locked?.version;
  if (!product || !version || !folderName) return undefined;
  const otherVersion = locked?.version === version ? undefined : locked?.version;
  return {
    ecosystem: "npm",
    name: { vendor: "npm", product, version },
    otherVersion,
    record: folder,
    doubt: doubtOf({ product, folderName, version, otherVersion }, lock !== undefined && !locked),
    place(member) {
      const path = `${folder}/${member.slice(member.indexOf("/") + 1)}`;
      if (nameOf(path) !== ".gitignore") return { path };
      // npm renames it as it unpacks, unless the package has that name too. Other installers do not.
      return system.has(path) ? { path } : { path: `${folderOf(path)}/.npmignore`, optional: true };
    },
    links: commandsOf(folder, folder.slice(0, -folderName.length), product, manifest.bin),
    companions: isObject(manifest.optionalDependencies) ? Object.keys(manifest.optionalDependencies) : undefined,
    claims: async () => system.below(folder).flatMap((path) => (path.includes(modules, folder.length) ? [] : { path })),
  };
}

function doubtOf(
  {
    product,
    folderName,
    version,
    otherVersion,
  }: Record<"product" | "folderName" | "version", string> & {
    otherVersion?: string;
  },
  isExtraneous: boolean,
): Installed["doubt"] {
  // An alias, such as string-width-cjs, keeps the name in sight.
  if (!folderName.includes(nameOf(product)))
    return { finding: "misplaced", reason: `it stands under the name ${quoted(folderName)}` };
  if (otherVersion)
    return { finding: "wrong-version", reason: `its package.json says ${version}, and the lockfile ${otherVersion}` };
  return isExtraneous ? { finding: "unowned", reason: "the project's lockfile does not list it" } : undefined;
}

function commandsOf(folder: string, modulesFolder: string, product: string, bin: unknown): Map<string, string> {
  const commands = typeof bin === "string" ? { [nameOf(product)]: bin } : isObject(bin) ? bin : {};
  // A global install puts them beside lib/.
  const prefix = /^(.*)\/lib\/node_modules\/$/.exec(modulesFolder)?.[1];
  const places = [`${modulesFolder}.bin`, ...(prefix === undefined ? [] : [`${prefix}/bin`])];
  return new Map(
    Object.entries(commands).flatMap(([name, target]) =>
      places.map((place) => [`${place}/${nameOf(name)}`, `${folder}/${String(target)}`] as const),
    ),
  );
}

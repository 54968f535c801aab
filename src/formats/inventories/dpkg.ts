import { folderOf, type NameParts, nameOf, quoted } from "../../domain/index.ts";
import { readStanzas, type Stanza } from "../../network/download/stanzas.ts";
import { debName } from "../unpack/identity/deb.ts";
import { badInventory, megabyte, mostPackages } from "./damage.ts";
import type { ClaimedFile, Installed, Inventory, Placement, SystemFiles } from "./types.ts";

const home = "/var/lib/dpkg";
const status = `${home}/status`;
const info = `${home}/info`;
const packageName = /^[a-z0-9][a-z0-9+._-]{0,200}$/i;
const versionText = /^[\w.+~:-]{1,200}$/;
const architectureText = /^[\w-]{1,40}$/;
const infoEndings =
  "list md5sums conffiles preinst postinst prerm postrm config templates triggers shlibs symbols clilibs";

type Diversions = Map<string, { to: string; by?: string }>;
type OnProblem = Parameters<Inventory["read"]>[0];

export function* dpkgInventories(system: SystemFiles): Generator<Inventory> {
  // Images without dpkg keep a stanza for each package there, with its checksums beside it.
  const split = system.below(`${status}.d`).filter((path) => !path.endsWith(".md5sums"));
  if (!system.has(status) && split.length === 0 && system.below(info).length === 0) return;
  yield {
    path: status,
    depth: 0,
    async read(onProblem) {
      const diversions = await readDiversions(system).catch((error) => void onProblem(`${home}/diversions`, error));
      const reading = { system, diversions: diversions ?? new Map(), onProblem };
      const installed: Installed[] = [];
      let isWhole = true;
      for (const path of system.has(status) || split.length === 0 ? [status, ...split] : split) {
        try {
          for await (const one of readStatus(path, reading)) installed.push(one);
        } catch (error) {
          isWhole = false;
          onProblem(path, badInventory(path, error));
        }
      }
      markRepeats(installed);
      return [...installed, ...leftBehind(installed, reading, isWhole)];
    },
  };
}

interface Reading {
  system: SystemFiles;
  diversions: Diversions;
  onProblem: OnProblem;
}

async function* readStatus(path: string, reading: Reading): AsyncGenerator<Installed> {
  let count = 0;
  let damaged = 0;
  for await (const stanza of readStanzas(reading.system.bytes(path, 256 * megabyte))) {
    if (++count > mostPackages) throw badInventory(path, `it lists more than ${mostPackages} packages`);
    const state = stanza.get("status")?.split(/\s+/)[2];
    if (state === "not-installed") continue;
    const name = nameIn(stanza);
    if (!name) damaged++;
    else {
      const installed = debPackage(name, reading, path === status ? undefined : path, stanza);
      yield state === "config-files" ? { ...installed, state: "removed" } : installed;
    }
  }
  if (damaged > 0) throw badInventory(path, `${damaged} of its ${count} entries have no valid package and version`);
}

function nameIn(stanza: Stanza): NameParts | undefined {
  const name = debName(stanza);
  const isSound = name && packageName.test(name.product) && versionText.test(name.version ?? "");
  return isSound && architectureText.test(name.arch ?? "all") ? name : undefined;
}

/** With two versions to choose from, an older file would pass for the installed one. */
function markRepeats(installed: Installed[]): void {
  const seen = new Map<string, Installed>();
  for (const one of installed) {
    const key = `${one.name.product}:${one.name.arch}`;
    const earlier = seen.get(key)?.name.version;
    if (earlier !== undefined && earlier !== one.name.version)
      one.doubt = { finding: "wrong-version", reason: `dpkg lists it twice, also as version ${earlier}` };
    seen.set(key, one);
  }
}

/** dpkg removes a package's list of files together with its entry, so a list that is left shows an entry struck. */
function* leftBehind(installed: Installed[], reading: Reading, isWhole: boolean): Generator<Installed> {
  const listed = new Set(installed.map(({ record }) => record));
  const lists = reading.system.below(info).filter((path) => path.endsWith(".list"));
  for (const path of lists.slice(0, mostPackages)) {
    const [product = "", arch] = nameOf(path).slice(0, -".list".length).split(":");
    if (listed.has(`${info}/${nameOf(path)}`) || !packageName.test(product)) continue;
    const vendor = installed[0]?.name.vendor ?? "debian";
    const found = debPackage({ vendor, product, os: "linux", arch }, reading);
    // If the status file is damaged, that is the one cause.
    yield isWhole ? { ...found, state: "unlisted" } : found;
  }
}

/** A package of the catalog whose files were found where it would put them. */
export function unlistedPackage(name: NameParts, system: SystemFiles): Installed {
  return { ...debPackage(name, { system, diversions: new Map() }), state: "unlisted", claims: async () => [] };
}

function debPackage(
  name: NameParts,
  { system, diversions }: Pick<Reading, "system" | "diversions">,
  splitStatus?: string,
  stanza?: Stanza,
): Installed {
  const conffiles = stanza?.get("conffiles") ?? "";
  const isUnconfigured = stanza?.get("status")?.endsWith(" unpacked");
  const qualified = `${info}/${name.product}:${name.arch}`;
  const stem = splitStatus ?? (system.has(`${qualified}.list`) ? qualified : `${info}/${name.product}`);
  function place(relative: string): Placement {
    const from = `/${relative}`;
    const diversion = diversions.get(from);
    // dpkg gives a setting its name only when it configures the package.
    if (isUnconfigured && system.has(`${from}.dpkg-new`)) return { path: `${from}.dpkg-new` };
    if (!diversion || diversion.by === name.product) return { path: from };
    return { path: diversion.to, diverted: { from, by: diversion.by } };
  }
  const linesOf = async (path: string): Promise<string[]> =>
    system.has(path) ? (await system.text(path, 64 * megabyte)).split("\n") : [];
  return {
    ecosystem: "deb",
    name,
    record: splitStatus ?? `${stem}.list`,
    place,
    placeControl: (file) =>
      file === "control" ? undefined : { path: `${stem}.${file}`, optional: splitStatus !== undefined },
    async claims() {
      const claims = new Map<string, ClaimedFile>();
      const claim = (relative: string, md5?: string): unknown => claims.set(relative, { ...place(relative), md5 });
      for (const line of await linesOf(`${stem}.list`)) if (line.startsWith("/")) claim(line.slice(1));
      for (const line of await linesOf(`${stem}.md5sums`)) {
        if (/^[0-9a-f]{32} {2}/.test(line)) claim(line.slice(34).replace(/^\.?\//, ""), line.slice(0, 32));
      }
      for (const [, path = "", md5] of conffiles.matchAll(/^\/(.+?) ([0-9a-f]{32})\b/gm)) claim(path, md5);
      const controlFiles = infoEndings.split(" ").map((ending) => ({ path: `${stem}.${ending}`, isControl: true }));
      const made = pathsNamedIn((await linesOf(`${stem}.postinst`)).join("\n")).filter((path) =>
        /^\/(etc|root)\//.test(path),
      );
      return [...claims.values(), ...(folderOf(stem) === info ? controlFiles : []), ...made.map((path) => ({ path }))];
    },
  };
}

/** The absolute paths that a shell script spells out. */
export function pathsNamedIn(script: string): string[] {
  return script.match(/\/[\w.@+-]+(?:\/[\w.@+-]+)+/g) ?? [];
}

/** Three lines each: the path, where it went, and the package that keeps the path, or ":" for none. */
async function readDiversions(system: SystemFiles): Promise<Diversions> {
  const path = `${home}/diversions`;
  const lines = system.has(path) ? (await system.text(path, 16 * megabyte)).split("\n") : [];
  const diversions: Diversions = new Map();
  for (let at = 0; lines[at] || at + 1 < lines.length; at += 3) {
    const [from = "", to = "", by = ""] = lines.slice(at, at + 3);
    if (!from.startsWith("/") || !to.startsWith("/") || by === "")
      throw badInventory(path, `the diversion of ${quoted(from)} on line ${at + 1} is damaged`);
    diversions.set(from, { to, by: by === ":" ? undefined : by });
  }
  return diversions;
}

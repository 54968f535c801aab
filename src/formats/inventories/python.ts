import { folderOf, nameOf } from "../../domain/index.ts";
import { pythonName, tagOfWheelFile } from "../unpack/identity/wheel.ts";
import { badInventory, megabyte } from "./damage.ts";
import type { ClaimedFile, Installed, Inventory, Placement, SystemFiles } from "./types.ts";

export function* pythonInventories(system: SystemFiles): Generator<Inventory> {
  for (const path of system.paths()) {
    if (!path.endsWith(".dist-info/METADATA")) continue;
    // One that is not directly in site-packages was bundled by another.
    const depth = /-packages$/.test(folderOf(folderOf(path))) ? 1 : 2;
    yield { path, depth, read: async () => [await distribution(system, path)] };
  }
}

async function distribution(system: SystemFiles, metadata: string): Promise<Installed> {
  const name = pythonName(await system.text(metadata, 16 * megabyte));
  if (!name) throw badInventory(metadata, "it has no name and version");
  const record = folderOf(metadata);
  const site = folderOf(record);
  // From lib/python3.X/site-packages.
  const prefix = folderOf(folderOf(folderOf(site)));
  function place(member: string): Placement | undefined {
    const [, scheme, rest] = /^[^/]+\.data\/(\w+)\/(.+)$/s.exec(member) ?? [];
    if (!scheme) return { path: `${site}/${member}`, rewritten: member === `${nameOf(record)}/RECORD` };
    if (scheme === "purelib" || scheme === "platlib") return { path: `${site}/${rest}` };
    if (scheme === "headers") return undefined;
    return { path: `${prefix}/${scheme === "scripts" ? "bin/" : ""}${rest}`, optional: true };
  }
  async function claims(): Promise<ClaimedFile[]> {
    const path = `${record}/RECORD`;
    const lines = system.has(path) ? (await system.text(path, 64 * megabyte)).split(/\r?\n/) : [];
    return lines.flatMap((line) => {
      const [, field, digest = ""] = /^(.+),([^,]*),\d*$/.exec(line) ?? [];
      if (field === undefined) return [];
      const relative = field.startsWith('"') ? field.slice(1, -1).replaceAll('""', '"') : field;
      const sha256 = /^sha256=[\w-]{43}$/.test(digest) ? Buffer.from(digest.slice(7), "base64url") : undefined;
      return { path: relative.startsWith("/") ? relative : `${site}/${relative}`, sha256: sha256?.toString("hex") };
    });
  }
  const wheel = system.has(`${record}/WHEEL`) ? await system.text(`${record}/WHEEL`, megabyte) : "";
  return { ecosystem: "pypi", name, build: tagOfWheelFile(Buffer.from(wheel)), record, place, claims };
}

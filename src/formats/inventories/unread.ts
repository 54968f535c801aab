import { rpmFolders } from "./rpm.ts";
import type { SystemFiles } from "./types.ts";

const rpm = rpmFolders.map((folder) => folder.replace(".", "\\.")).join("|");

/** Each pattern's first group is the path that is named. */
const signs: [RegExp, string][] = [
  [new RegExp(`^((?:${rpm})/Packages(?:\\.db)?)$`), "rpm's database in the Berkeley or ndb format"],
  [/^((?:\/usr)?\/lib\/apk\/db\/installed|\/var\/lib\/apk\/db\/installed)$/, "apk's list of packages"],
  [/^(\/var\/lib\/pacman\/local)\//, "pacman's list of packages"],
  [/^(\/var\/db\/pkg)\//, "Portage's or pkg's list of packages"],
  [/^(\/(?:usr|var)\/lib\/opkg\/status)$/, "opkg's list of packages"],
  [/^(\/var\/lib\/snapd\/state\.json)$/, "snapd's list of snaps"],
  [/^(\/var\/lib\/flatpak\/(?:app|runtime))\//, "Flatpak's applications"],
  [/^(\/nix\/var\/nix\/db)\//, "the Nix store's database"],
  [/^(\/var\/lib\/dpkg\/updates)\/\d+$/, "dpkg's journal of an unfinished run"],
  [/^(\/Windows\/System32\/config\/SOFTWARE)$/i, "the Windows registry"],
  [/^(.*\/conda-meta)\/history$/s, "a conda environment"],
  [/^(.*\/specifications)\/[^/]+\.gemspec$/s, "RubyGems' list of gems"],
  [/^(.*\/vendor\/composer\/installed\.json)$/s, "Composer's list of packages"],
  [/^(.*\.egg-info)(?:\/PKG-INFO)?$/s, "a Python egg"],
  [
    /^(.+)\/var\/lib\/(?:dpkg\/status|rpm\/rpmdb\.sqlite)$/s,
    "another system inside this one; examine that folder by itself",
  ],
];
// Nearly every path is none of them, and this tells so at a tenth of the cost.
const anySign =
  /rpm|apk|pacman|\/db\/|opkg|snapd|flatpak|dpkg\/[us]|SOFTWARE|conda-meta|\.gemspec|composer|\.egg-info/i;

/** Lists of installed software that are there, and that nothing here reads. `isOwned` files are a package's own. */
export function unreadInventories(
  system: SystemFiles,
  isOwned: (path: string) => boolean,
): { path: string; what: string }[] {
  const found = new Map<string, string>();
  for (const path of system.paths()) {
    if (!anySign.test(path) || isOwned(path)) continue;
    for (const [sign, what] of signs) {
      const named = sign.exec(path)?.[1];
      if (named) found.set(named, what);
    }
  }
  return [...found].map(([path, what]) => ({ path, what }));
}

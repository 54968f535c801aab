import { chmodSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { bash, serveFolder } from "../../bench/support/systems.ts";
import { testWith } from "../support/needs.ts";
import { afterTest, opened } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

export const systemTools = ["dpkg", "dpkg-deb", "apt-ftparchive", "gpg", "zip"];
export const test = testWith(...systemTools);

/** Enough of an ELF header to be a program, and then what tells it from others. */
export const program = (text) =>
  Buffer.concat([
    Buffer.from("\x7fELF\x02\x01\x01", "latin1"),
    Buffer.alloc(9),
    Buffer.from([2, 0]),
    Buffer.alloc(46),
    Buffer.from(text),
  ]);

export function put(root, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
    if (/bin\/|DEBIAN\/p/.test(path)) chmodSync(join(root, path), 0o755);
  }
}

/** `prepare` runs in the package's tree. */
export async function buildDeb(pool, { name, version = "1.0", files = {}, prepare = ":" }) {
  const tree = scratchFolder();
  const control = `Package: ${name}\nVersion: ${version}\nArchitecture: all\nMaintainer: Tests <tests@example.org>\nDescription: x\n`;
  put(tree, { "DEBIAN/control": control, ...files });
  mkdirSync(pool, { recursive: true });
  const deb = join(pool, `${name}_${version}_all.deb`);
  await bash(`chmod 755 .; ${prepare}; dpkg-deb -Zgzip -b . "$DEB"`, tree, { DEB: deb });
  return deb;
}

export const packages = [
  {
    name: "tools",
    files: {
      "bin/list": program("list"),
      "bin/shell": program("shell"),
      "etc/tools.conf": "colour = yes\n",
      "usr/share/tools/template": "a template\n",
      "DEBIAN/conffiles": "/etc/tools.conf\n",
      "DEBIAN/postinst": '#!/bin/sh\nchmod 2755 "$DPKG_ROOT/bin/list"\n',
    },
    prepare: "ln -s shell bin/sh",
  },
  {
    name: "library",
    version: "2.0",
    files: { "usr/lib/liba.so.1": program("a 2"), "usr/lib/libb.so.1": program("b 2"), "A.class": "a", "B.class": "b" },
    prepare: "zip -qm usr/lib/library.jar A.class B.class",
  },
];

let shared = null;

/** A system that dpkg installed, with a merged /usr, and a signed repository of its packages. Each caller gets a copy. */
export async function smallSystem() {
  shared ??= install();
  const folder = await shared;
  const copy = scratchFolder();
  await bash(`cp -a "$FROM"/. .`, copy, { FROM: folder });
  const pool = join(copy, "repository/pool");
  const debs = readdirSync(pool).map((name) => join(pool, name));
  return { folder: copy, root: join(copy, "root"), debs, keyring: join(copy, "keyring.gpg") };
}

async function install() {
  const folder = scratchFolder({ "root/var/lib/dpkg/status": "" });
  const pool = join(folder, "repository/pool");
  const debs = await Promise.all(packages.map((one) => buildDeb(pool, one)));
  const older = { "usr/lib/liba.so.1": program("a 1"), "usr/lib/libb.so.1": program("b 1") };
  await buildDeb(pool, { name: "library", version: "1.0", files: older });
  await buildDeb(pool, {
    name: "other",
    files: { "usr/bin/other": program("other"), "usr/share/other/about": "about" },
  });
  await bash(
    `mkdir -p root/usr/bin; ln -s usr/bin root/bin
    PATH=$PATH:/usr/sbin:/sbin dpkg --root="$PWD/root" --log=/dev/null --force-not-root,script-chrootless,unsafe-io -i ${debs.join(" ")}
    mkdir -p -m 700 gnupg repository/dists/stable/main/binary-all; export GNUPGHOME=$PWD/gnupg
    gpg -q --batch --passphrase '' --quick-generate-key archive ed25519 sign never; gpg --export > keyring.gpg
    cd repository; apt-ftparchive packages pool > dists/stable/main/binary-all/Packages
    apt-ftparchive release dists/stable > ../Release; gpg -q --clearsign -o dists/stable/InRelease ../Release
    gpgconf --kill gpg-agent`,
    folder,
  );
  return folder;
}

export function served(folder) {
  const mirror = serveFolder(folder);
  afterTest(() => mirror[Symbol.dispose]());
  return mirror;
}

/** The system, with all of its repository in a catalog. */
export async function cataloguedSystem(options) {
  const [system, repo] = await Promise.all([smallSystem(), opened({ threads: 1, ...options })]);
  await repo.add(system.debs);
  return { ...system, repo, sh: (script) => bash(script, system.root) };
}

export function sorted(lines) {
  const findings = lines.filter((line) => line.finding);
  return {
    lines,
    findings,
    /** Severity, kind and path of each, in order. */
    brief: findings.map(({ severity, finding, path }) => `${severity} ${finding} ${path}`),
    at: (path) => findings.find((one) => one.path === path),
    groups: Object.fromEntries(lines.filter((line) => line.group).map(({ group, count }) => [group, count])),
    errors: lines.filter((line) => line.error),
    summary: lines.at(-1).summary,
  };
}

export const examined = async (repo, ...args) => sorted(await Array.fromAsync(repo.examine(...args)));

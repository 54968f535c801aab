// Systems that real package managers installed, for the tests and benchmarks of `examine`. Making one needs root.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const debianTools = ["mmdebstrap", "apt-ftparchive", "gpg", "setcap", "zip", "npm"];

export const smallSystem = ["cron", "openssh-server", "python3-minimal", "libcommons-cli-java", "iputils-ping"];
// biome-ignore format: a list of names
export const largeSystem = [
  ...smallSystem, "systemd", "systemd-sysv", "dbus", "udev", "apt", "python3", "python3-pip", "default-jre-headless", "sudo",
  "ca-certificates", "shared-mime-info", "fontconfig", "vim-tiny", "less", "man-db", "logrotate", "rsyslog", "curl", "git",
  "locales", "nginx-light", "kmod", "procps",
];

export async function bash(script: string, cwd: string, env: Record<string, string> = {}): Promise<string> {
  const child = Bun.spawn(["bash", "-euo", "pipefail", "-c", script], {
    cwd,
    env: { ...process.env, ...env },
    stderr: "pipe",
  });
  const [output, messages, status] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
  if (status !== 0) throw new Error(`${script} exited with ${status}: ${messages.slice(-3000)}`);
  return output;
}

/** scripts/make-system.sh says what the folder then holds. */
export async function makeDebianSystem(folder: string, packages: string[]): Promise<void> {
  mkdirSync(folder, { recursive: true });
  await bash(`"$MAKE" . ${packages.join(" ")}`, folder, {
    MAKE: join(import.meta.dir, "../../scripts/make-system.sh"),
  });
}

/** Has npm install a project at /srv/app, and writes the tarballs that it took to FOLDER/registry. */
export async function addNpmProject(folder: string, packages: string[]): Promise<void> {
  const project = join(folder, "root/srv/app");
  const cache = join(folder, "npm-cache");
  mkdirSync(project, { recursive: true });
  writeFileSync(join(project, "package.json"), '{ "name": "app", "private": true }\n');
  await bash(`npm install --no-audit --no-fund --ignore-scripts --cache "$CACHE" ${packages.join(" ")}`, project, {
    CACHE: cache,
  });
  const lock = JSON.parse(readFileSync(join(project, "node_modules/.package-lock.json"), "utf8"));
  const documents = new Map<string, Record<string, object>>();
  for (const [path, entry] of Object.entries<{ name?: string; version: string; integrity?: string }>(lock.packages)) {
    const { name = path.replace(/.*node_modules\//, ""), version, integrity } = entry;
    if (!integrity) continue;
    const hex = Buffer.from(integrity.slice("sha512-".length), "base64").toString("hex");
    const cached = join(cache, "_cacache/content-v2/sha512", hex.slice(0, 2), hex.slice(2, 4), hex.slice(4));
    await Bun.write(join(folder, "registry/-", hex), Bun.file(cached));
    documents.set(name, { ...documents.get(name), [version]: { dist: { tarball: `/registry/-/${hex}`, integrity } } });
  }
  for (const [name, versions] of documents)
    await Bun.write(join(folder, "registry", name), JSON.stringify({ versions }));
}

const rpmPreamble = (name: string): string =>
  `Name: ${name}\nVersion: 1.0\nRelease: 1\nSummary: ${name}\nLicense: various\nVendor: Example\nAutoReqProv: no\n%description\n${name}\n`;

/** Packs the files of a Debian system's packages as rpms into FOLDER/rpms, and has rpm install them in FOLDER/root. */
export async function makeRpmSystem(folder: string, debs: string): Promise<void> {
  const special: Record<string, Record<string, string>> = {
    coreutils: {},
    libacl1: {},
    libc6: {},
    cron: { "/usr/bin/crontab": "%attr(2755,root,root)" },
    "iputils-ping": { "/bin/ping": "%caps(cap_net_raw=p)" },
    "openssh-server": {},
  };
  mkdirSync(join(folder, "rpms"), { recursive: true });
  for (const [name, marks] of Object.entries(special)) {
    const listing = await bash(
      `dpkg-deb -x "$DEBS"/${name}_[1-9]*.deb ${name}; cd ${name}; find . -mindepth 1 -printf '%y /%P\\n'`,
      folder,
      { DEBS: debs },
    );
    const files = listing
      .trim()
      .split("\n")
      .map((line) => {
        const path = line.slice(2);
        const mark = line.startsWith("d")
          ? "%dir"
          : (marks[path] ?? (path.startsWith("/etc/") ? "%config(noreplace)" : ""));
        return `${mark} "${path.replace("[", "?")}"`;
      });
    const install = `%install\nmkdir -p %{buildroot}\ncp -a ${join(folder, name)}/. %{buildroot}\n`;
    writeFileSync(
      join(folder, "spec"),
      `${rpmPreamble(name)}${install}%files\n${files.join("\n")}\n%ghost /var/lib/${name}.state\n`,
    );
    await bash(
      `rpmbuild -bb --quiet -D "_topdir $PWD/build" -D "_dbpath $PWD/build/db" -D "_binary_payload w1.gzdio" \
        -D "__os_install_post %{nil}" -D "_build_id_links none" spec; mv build/RPMS/*/*.rpm rpms; rm -r ${name}`,
      folder,
    );
  }
  await bash(
    'rpm --root "$PWD/root" --dbpath /var/lib/rpm -i --nodeps rpms/*.rpm; echo 1 > root/var/lib/cron.state',
    folder,
  );
}

/** Serves a folder on loopback, and lists the paths that were asked for. */
export function serveFolder(folder: string): { url: string; requests: string[] } & Disposable {
  const requests: string[] = [];
  const server = Bun.serve({
    port: 0,
    hostname: "127.0.0.1",
    async fetch(request) {
      const path = decodeURIComponent(new URL(request.url).pathname);
      requests.push(path);
      const file = Bun.file(join(folder, path));
      if (!(await file.exists())) return new Response(null, { status: 404 });
      const etag = `"${file.lastModified}-${file.size}"`;
      const isKnown = request.headers.get("if-none-match") === etag;
      return new Response(isKnown ? null : file, { status: isKnown ? 304 : 200, headers: { etag } });
    },
  });
  return { url: server.url.origin, requests, [Symbol.dispose]: () => void server.stop(true) };
}

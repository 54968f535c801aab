// Harmless changes of the kinds that an intruder makes. Each is a script that runs in the system's root.
import { realpathSync } from "node:fs";
import type { FindingKind } from "../../src/index.ts";
import { bash } from "./systems.ts";

export interface Plant {
  name: string;
  finding: FindingKind;
  /** A glob for the path of the finding. */
  path: string;
  script: string;
}

/** The content that the catalog must have as `bad`. */
export const badContent = "not malware, but listed as such\n";

const functions = `
  tamper() { printf 'planted %s' "$1" >> "$1"; }
  program() { cp usr/bin/true "$1"; tamper "$1"; }
  first() { ls -d "$@" | head -n 1; }
  pyc() { first usr/lib/python3*/__pycache__/$1.*.pyc; }
`;

const plant = (name: string, finding: FindingKind, path: string, script: string): Plant => ({
  name,
  finding,
  path,
  script,
});

// biome-ignore format: a plant a line
export const debianPlants: Plant[] = [
  plant("a changed program", "modified", "/usr/sbin/sshd", "tamper usr/sbin/sshd"),
  plant("a changed byte, with size and time kept", "modified", "/usr/bin/du", "cp -p usr/bin/du t; printf X | dd of=usr/bin/du bs=1 seek=9000 conv=notrunc status=none; touch -r t usr/bin/du; rm t"),
  plant("a changed PAM module", "modified", "/usr/lib/*/security/pam_unix.so", "tamper usr/lib/*/security/pam_unix.so"),
  plant("a changed program with forged md5sums", "modified", "/usr/bin/find", "tamper usr/bin/find; sed -i \"s/^.*  usr.bin.find$/$(md5sum usr/bin/find | sed 's,/,\\\\/,g')/\" var/lib/dpkg/info/findutils.md5sums"),
  plant("an emptied program", "modified", "/usr/bin/who", ": > usr/bin/who"),
  plant("a missing program", "missing", "/usr/bin/lastlog", "rm usr/bin/lastlog"),
  plant("a changed setting", "modified", "/etc/crontab", "echo '* * * * * root true' >> etc/crontab"),
  plant("a changed maintainer script", "modified", "/var/lib/dpkg/info/cron.postinst", "echo true >> var/lib/dpkg/info/cron.postinst"),
  plant("a new maintainer script", "unowned", "/var/lib/dpkg/info/sed.prerm", "printf '#!/bin/sh\\ntrue\\n' > var/lib/dpkg/info/sed.prerm"),
  plant("an older library", "wrong-version", "/usr/lib/*/libacl.so.1.*", "cp ../extra/usr/lib/*/libacl.so.1.* usr/lib/*-linux-gnu/"),
  plant("one known program over another", "misplaced", "/usr/sbin/nologin", "cp usr/bin/dash usr/sbin/nologin"),
  plant("a known program in disguise", "misplaced", "/var/tmp/.font-unix", "cp usr/bin/bash var/tmp/.font-unix"),
  plant("a known program of no installed package", "unowned", "/usr/bin/nc.traditional", "cp ../extra/bin/nc.traditional usr/bin/"),
  plant("an unknown program", "unowned", "/usr/local/sbin/kworker", "program usr/local/sbin/kworker"),
  plant("a new setuid bit", "mode-changed", "/usr/bin/env", "chmod u+s usr/bin/env"),
  plant("a setuid bit with a forged statoverride", "mode-changed", "/usr/bin/nice", "chmod 4755 usr/bin/nice; echo 'root root 4755 /usr/bin/nice' >> var/lib/dpkg/statoverride"),
  plant("a new capability", "mode-changed", "/usr/bin/tar", "setcap cap_dac_read_search+ep usr/bin/tar"),
  plant("a second capability", "mode-changed", "/usr/bin/ping", "setcap cap_net_raw,cap_setuid+ep usr/bin/ping"),
  plant("a setting that anyone may write", "mode-changed", "/etc/login.defs", "chmod 666 etc/login.defs"),
  plant("another owner", "mode-changed", "/usr/bin/gzip", "chown 1000 usr/bin/gzip"),
  plant("a changed link", "link-changed", "/usr/bin/rbash", "ln -sfn dash usr/bin/rbash"),
  plant("a link in place of a program", "link-changed", "/usr/bin/sha256sum", "ln -sfn true usr/bin/sha256sum"),
  plant("a changed alternative", "link-changed", "/etc/alternatives/awk", "ln -sfn /bin/bash etc/alternatives/awk"),
  plant("a new link", "unowned", "/usr/local/bin/ls", "ln -s /bin/true usr/local/bin/ls"),
  plant("a link out of the root", "unowned", "/usr/share/escape", "ln -s ../../../../../../etc usr/share/escape"),
  plant("a local diversion", "modified", "/usr/bin/id", "mv usr/bin/id usr/bin/id.real; program usr/bin/id; printf '/usr/bin/id\\n/usr/bin/id.real\\n:\\n' >> var/lib/dpkg/diversions"),
  plant("an invented version", "unowned", "/usr/bin/cmp", "tamper usr/bin/cmp; sed -i '/  usr.bin.cmp$/d' var/lib/dpkg/info/diffutils.md5sums; sed -i '/^Package: diffutils$/,/^$/s/^Version: .*/Version: 9:9.9-9/' var/lib/dpkg/status"),
  plant("a package struck from the list", "unowned", "/usr/bin/hostname", "sed -i '/^Package: hostname$/,/^$/d' var/lib/dpkg/status; rm var/lib/dpkg/info/hostname.*"),
  plant("a preloaded library", "unowned", "/etc/ld.so.preload", "echo /usr/lib/none.so > etc/ld.so.preload"),
  plant("a cron job", "unowned", "/etc/cron.d/sync", "echo '* * * * * root true' > etc/cron.d/sync"),
  plant("a systemd unit", "unowned", "/etc/systemd/system/sync.service", "printf '[Service]\\nExecStart=/bin/true\\n' > etc/systemd/system/sync.service"),
  plant("an SSH key", "unowned", "/root/.ssh/authorized_keys", "mkdir -p root/.ssh; echo 'ssh-ed25519 AAAA' > root/.ssh/authorized_keys"),
  plant("a line in root's profile", "unowned", "/root/.bashrc", "echo 'true &' >> root/.bashrc"),
  plant("a second root", "unowned", "/etc/passwd", "echo 'toor:x:0:0::/root:/bin/bash' >> etc/passwd"),
  plant("a login without a password", "unowned", "/etc/pam.d/common-auth", "sed -i '1i auth sufficient pam_permit.so' etc/pam.d/common-auth"),
  plant("a start-up file of Python", "unowned", "/usr/lib/python3/dist-packages/a.pth", "mkdir -p usr/lib/python3/dist-packages; echo 'import os' > usr/lib/python3/dist-packages/a.pth"),
  plant("a hook of APT", "unowned", "/etc/apt/apt.conf.d/90sync", "mkdir -p etc/apt/apt.conf.d; echo 'DPkg::Post-Invoke {\"true\";};' > etc/apt/apt.conf.d/90sync"),
  plant("a program among logs", "unowned", "/var/log/kern.log.1", "program var/log/kern.log.1"),
  plant("a packed program among logs", "unowned", "/var/log/kern.log.2.gz", "program var/log/kern.log.2; gzip var/log/kern.log.2"),
  plant("bytecode with no source", "unowned", "/usr/lib/python3*/__pycache__/_sync.*.pyc", "f=$(pyc os); cp $f $(echo $f | sed s,/os[.],/_sync.,)"),
  plant("bytecode of another source", "unowned", "/usr/lib/python3*/__pycache__/abc.*.pyc", "cp $(pyc io) $(pyc abc)"),
  plant("bytecode with trailing bytes", "unowned", "/usr/lib/python3*/__pycache__/site.*.pyc", "tamper $(pyc site)"),
  plant("a class added to a jar", "modified", "/usr/share/java/commons-cli*.jar", "echo x > Sync.class; zip -qm $(find usr/share/java -type f -name 'commons-cli*.jar') Sync.class"),
  plant("a bad file", "bad", "/var/cache/debconf/notes", 'printf %s "$BAD" > var/cache/debconf/notes'),
  plant("a bad file in an archive", "bad", "/var/backups/old.tar.gz!payload", 'printf %s "$BAD" > payload; tar -czf var/backups/old.tar.gz --remove-files payload'),
  plant("a changed npm module", "modified", "/srv/app/node_modules/ms/index.js", "tamper srv/app/node_modules/ms/index.js"),
  plant("a file added to an npm package", "unowned", "/srv/app/node_modules/semver/sync.js", "echo 1 > srv/app/node_modules/semver/sync.js"),
  plant("a redirected npm command", "link-changed", "/srv/app/node_modules/.bin/semver", "ln -sfn ../ms/index.js srv/app/node_modules/.bin/semver"),
];

// biome-ignore format: a plant a line
export const rpmPlants: Plant[] = [
  plant("a changed program", "modified", "/usr/sbin/sshd", "tamper usr/sbin/sshd"),
  plant("a missing program", "missing", "/usr/bin/who", "rm usr/bin/who"),
  plant("a changed setting", "modified", "/etc/pam.d/cron", "echo '# planted' >> etc/pam.d/cron"),
  plant("one known program over another", "misplaced", "/usr/bin/id", "cp usr/bin/env usr/bin/id"),
  plant("a new setuid bit", "mode-changed", "/usr/bin/env", "chmod u+s usr/bin/env"),
  plant("a new capability", "mode-changed", "/usr/bin/nice", "setcap cap_setuid+ep usr/bin/nice"),
  plant("a changed link", "link-changed", "/usr/lib/*/libacl.so.1", "ln -sfn /tmp/x usr/lib/*/libacl.so.1"),
  plant("an unknown program", "unowned", "/usr/bin/kworker", "cp usr/bin/env usr/bin/kworker; tamper usr/bin/kworker"),
  plant("a cron job", "unowned", "/etc/cron.d/sync", "mkdir -p etc/cron.d; echo '* * * * * root true' > etc/cron.d/sync"),
  plant("a package struck from the database", "unowned", "/bin/ping", 'rpm --root "$PWD" --dbpath /var/lib/rpm -e --justdb iputils-ping'),
];

export async function plantAll(root: string, plants: readonly Plant[]): Promise<void> {
  await bash(functions + plants.map(({ script }) => script).join("\n"), realpathSync(root), { BAD: badContent });
}

/** Whether a line of output names the plant's path, with or without the /usr that older packages lack. */
export function isAbout({ path }: Plant, found: string): boolean {
  const glob = new Bun.Glob(path.replace("!", "\\!"));
  return glob.match(found) || glob.match(`/usr${found}`);
}

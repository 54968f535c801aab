import { renameSync } from "node:fs";
import { join } from "node:path";
import { makeRdsDatabase } from "../../src/formats/hashlists/testing/rds.ts";
import { program, put, served, smallSystem } from "../examine/support.ts";
import { sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const feed = `sha256,name\n${sha256("implant")},update.exe\n`;

/** By a guide's file name: makes the folder that its commands start in, or that as `cwd` beside `variables`. */
export const guideInputs = {
  async "examine-a-system"() {
    const { folder, root } = await smallSystem();
    put(root, { "usr/bin/shell": program("changed"), "etc/cron.d/backup": "nightly" });
    put(folder, { "golden/etc/cron.d/backup": "nightly" });
    renameSync(root, join(folder, "disk"));
    return { cwd: folder, variables: { MIRROR: `${served(folder).url}/repository` } };
  },
  "triage-with-nsrl"() {
    const folder = scratchFolder({
      "iocs.csv": feed,
      "disk/Users/notes.txt": "notes",
      "disk/Users/update.exe": "implant",
      "disk/Windows/cmd.exe": "shell",
      "disk/Windows/sethc.exe": "shell",
      "disk/Windows/keylog.exe": "keylogger",
    });
    makeRdsDatabase(join(folder, "RDS_modern_minimal.db"), {
      files: [
        { content: "shell", name: "cmd.exe", packageId: 1 },
        { content: "keylogger", name: "keylog.exe", packageId: 2 },
      ],
      packages: [
        { id: 1, name: "Desktop", type: "Operating System" },
        { id: 2, name: "Keylog", type: "Hacker Tool" },
      ],
    });
    return folder;
  },
  "build-an-allow-list": () =>
    scratchFolder({
      "iocs.csv": feed,
      "golden/editor": "editor",
      "golden/shell": "shell",
      "golden/updater": "implant",
      "admin-tools/remote-shell": "remote shell",
    }),
  "verify-a-release"() {
    const folder = scratchFolder({
      "2.1/editor": "editor 2.1",
      "2.1/editor.conf": "settings",
      "2.1/spell.so": "spelling",
      "2.2/editor": "editor 2.2",
      "2.2/editor.conf": "settings",
      "2.2/spell.so": "spelling",
      "installed/editor": "editor 2.1, patched",
      "installed/editor.conf": "settings",
      "installed/hook.so": "hook",
    });
    for (const version of ["2.1", "2.2"])
      Bun.spawnSync(["tar", "-czf", `editor-${version}.tar.gz`, "-C", version, "."], { cwd: folder });
    return folder;
  },
  "run-for-a-team": () => scratchFolder({ "password.txt": "a long pass phrase\n", "release/editor": "editor" }),
};

import { appendFileSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Finding } from "../../src/index.ts";
import { fresh, once } from "../support/data.ts";
import { badContent, debianPlants, isAbout, type Plant, plantAll, rpmPlants } from "../support/plants.ts";
import { knowngood, Missing, need, secondsOf, timed } from "../support/processes.ts";
import { inTurns, megabytes, report, seconds } from "../support/report.ts";
import {
  addNpmProject,
  bash,
  debianTools,
  largeSystem,
  makeDebianSystem,
  makeRpmSystem,
  serveFolder,
} from "../support/systems.ts";

const npmProject = ["express@4", "eslint@9", "webpack@5", "semver@7", "ms@2", "yargs@17"];
const filesPerPackage = 1000;

const linesOf = async (command: string[]): Promise<string[]> =>
  (await Bun.$`${command}`.quiet().nothrow().text()).split("\n").filter(Boolean);

export default async function (): Promise<void> {
  need(...debianTools, "debsums", "rpmbuild", "time");
  if (process.getuid?.() !== 0) throw new Missing("it needs root, to install systems");
  const debian = await once("debian-system", async (folder) => {
    await makeDebianSystem(folder, largeSystem);
    await addNpmProject(folder, npmProject);
  });
  const rpm = await once("rpm-system", (folder) => makeRpmSystem(folder, join(debian, "repository/pool")));
  const data = ["--data", fresh("examined")];
  const root = join(debian, "root");
  await fetchAll(debian, data);
  await timed([...knowngood, "add", join(rpm, "rpms"), ...data]);
  writeFileSync(fresh("bad.txt"), `${Bun.CryptoHasher.hash("sha256", badContent, "hex")}\n`);
  await timed([...knowngood, "import", join(debian, "../bad.txt"), "--verdict", "bad", ...data]);

  const dpkg = (at: string): string[] => ["dpkg", "--root", at, "--verify"];
  const debsums = (at: string): string[] => ["debsums", "--root", at, "--all", "--changed"];
  const rpmVerify = (at: string): string[] => ["rpm", "--root", at, "--dbpath", "/var/lib/rpm", "-Va", "--nodeps"];
  await compareFindings(debian, debianPlants, data, { "dpkg --verify": dpkg, debsums });
  await compareFindings(rpm, rpmPlants, data, { "rpm -V": rpmVerify });

  const time = await inTurns(5, {
    examine: () => secondsOf([...knowngood, "examine", root, ...data], { status: 1 }),
    check: () => secondsOf([...knowngood, "check", root, ...data], { status: 1 }),
    "dpkg --verify": () => secondsOf(dpkg(root)),
    debsums: () => secondsOf(debsums(root)),
  });
  const limits = { check: 1.3, "dpkg --verify": 1, debsums: undefined };
  for (const [name, limit] of Object.entries(limits)) {
    const other = time[name as keyof typeof limits];
    const ratio = time.examine / other;
    const target: [string, boolean] | undefined = limit ? [`${limit.toFixed(2)} at most`, ratio <= limit] : undefined;
    report({
      work: "`examine` of the Debian system",
      measured: seconds(time.examine),
      baseline: `${name} ${seconds(other)}`,
      ratio,
      target,
    });
  }
  await scale();
}

async function fetchAll(folder: string, data: string[]): Promise<void> {
  using mirror = serveFolder(folder);
  const add = [...knowngood, "upstreams", "add", ...data];
  await timed([
    ...add,
    "debian",
    `apt+${mirror.url}/repository`,
    "--suite",
    "stable",
    "--keyring",
    join(folder, "keyring.gpg"),
  ]);
  await timed([...add, "npm", `npm+${mirror.url}/registry`, "--allow-unsigned"]);
  const time = await secondsOf([...knowngood, "examine", join(folder, "root"), "--fetch", ...data], { status: 1 });
  const packages = mirror.requests.filter((path) => /\.deb$|\/-\//.test(path)).length;
  report({ work: `\`examine --fetch\` from an empty catalog, ${packages} packages`, measured: seconds(time) });
}

async function compareFindings(
  folder: string,
  plants: Plant[],
  data: string[],
  peers: Record<string, (root: string) => string[]>,
): Promise<void> {
  const [clean, planted] = [join(folder, "root"), join(folder, "planted")];
  await bash("rm -rf planted; cp -a root planted", folder);
  await plantAll(planted, plants);
  const examined = async (root: string) => {
    const lines = (await linesOf([...knowngood, "examine", root, "--json", ...data])).map((line) => JSON.parse(line));
    return { findings: lines.filter((line) => line.finding) as Finding[], summary: lines.at(-1).summary };
  };
  const [before, after] = [await examined(clean), await examined(planted)];
  const { files, high, medium } = before.summary;
  report({
    work: `A clean system of ${files} files`,
    measured: `${high} high, ${medium} medium`,
    target: ["no high, 0.1% medium", high === 0 && medium <= files / 1000],
  });
  const countFound = (paths: string[]): number =>
    plants.filter((plant) => paths.some((path) => isAbout(plant, path))).length;
  const found = countFound(after.findings.map(({ path }) => path));
  const lines = after.findings.length - before.findings.length;
  for (const [name, commandOf] of Object.entries(peers)) {
    const paths = (await linesOf(commandOf(planted))).map((line) => line.slice(line.indexOf("/")).replace(planted, ""));
    report({
      work: `${plants.length} plants`,
      measured: `${found} found, in ${lines} lines`,
      baseline: `${name} ${countFound(paths)} found`,
      target: ["all, in 1.5 lines a plant", found === plants.length && lines <= 1.5 * plants.length],
    });
  }
}

/** Packages of a thousand small files each, with a catalog that has them. */
function generatedSystem(files: number): Promise<string> {
  return once(`generated-system-${files}`, async (folder) => {
    for (const path of ["root/var/lib/dpkg", "root/usr/share", "debs"])
      mkdirSync(join(folder, path), { recursive: true });
    for (let number = 0; number < files / filesPerPackage; number++) {
      const [name, tree] = [`package${number}`, join(folder, "tree")];
      const control = `Package: ${name}\nVersion: 1\nArchitecture: all\nMaintainer: Bench <bench@example.org>\nDescription: x\n`;
      await Bun.write(join(tree, "DEBIAN/control"), control);
      for (let file = 0; file < filesPerPackage; file++) {
        const below = join(tree, "usr/share", name, `resources-${Math.floor(file / 10)}`);
        if (file % 10 === 0) mkdirSync(below, { recursive: true });
        writeFileSync(join(below, `a-file-of-${name}-${file}.txt`), `${name} ${file}\n`);
      }
      await bash("dpkg-deb -Znone -b tree debs", folder);
      renameSync(join(tree, "usr/share", name), join(folder, "root/usr/share", name));
      appendFileSync(join(folder, "root/var/lib/dpkg/status"), `${control}Status: install ok installed\n\n`);
    }
    await timed([...knowngood, "add", join(folder, "debs"), "--no-content", "--data", join(folder, "data")]);
    rmSync(join(folder, "debs"), { recursive: true });
  });
}

async function scale(): Promise<void> {
  const [small, large] = [await generatedSystem(40_000), await generatedSystem(400_000)];
  // The small system's catalog has a tenth of the large one's packages.
  for (const [what, catalog] of [
    ["verified", large],
    ["nine in ten unknown", small],
  ] as const) {
    const status = catalog === large ? 0 : 1;
    let peakBytes = 0;
    const examining = (folder: string, expected: number) => async (): Promise<number> => {
      const command = [...knowngood, "examine", join(folder, "root"), "--data", join(catalog, "data")];
      const run = await timed(command, { status: expected });
      peakBytes = Math.max(peakBytes, run.peakBytes);
      return run.seconds;
    };
    const { few, many } = await inTurns(3, { few: examining(small, 0), many: examining(large, status) });
    const isLinear = status === 1 || many / few <= 12;
    report({
      work: `400,000 files, ${what}`,
      measured: `${seconds(many)}, ${megabytes(peakBytes)} resident`,
      baseline: `40,000 verified files ${seconds(few)}`,
      ratio: many / few,
      target: [status === 1 ? "under 500 MB" : "12 at most, under 500 MB", isLinear && peakBytes < 500e6],
    });
  }
}

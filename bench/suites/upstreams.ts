import { mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fresh, once } from "../support/data.ts";
import { knowngood, need, secondsOf, timed } from "../support/processes.ts";
import { inTurns, report, seconds } from "../support/report.ts";
import { bash, largeSystem, serveFolder } from "../support/systems.ts";

const packageCount = 250;

/** A signed repository of the first packages, by name, that a server's software depends on. */
function repository(): Promise<string> {
  const only = "--no-recommends --no-suggests --no-conflicts --no-breaks --no-replaces --no-enhances";
  return once("apt-repository", async (folder) => {
    mkdirSync(folder);
    await bash(
      `mkdir -p -m 700 gnupg; mkdir -p pool dists/stable/main/binary-amd64; export GNUPGHOME=$PWD/gnupg
      names=$(apt-cache depends --recurse ${only} ${largeSystem.join(" ")} gnupg wget rsync | grep '^[a-z0-9]' | sort -u | sed -n 1,${packageCount}p)
      (cd pool; apt-get -qq download $names; for f in *%3a*; do mv "$f" "\${f/\\%3a/-}"; done)
      gpg -q --batch --passphrase '' --quick-generate-key archive ed25519 sign never; gpg --export > keyring.gpg
      apt-ftparchive packages pool > dists/stable/main/binary-amd64/Packages
      apt-ftparchive -o APT::FTPArchive::Release::Suite=stable release dists/stable > Release
      gpg -q --clearsign -o dists/stable/InRelease Release; gpgconf --kill gpg-agent`,
      folder,
    );
  });
}

export default async function (): Promise<void> {
  need("apt-get", "apt-ftparchive", "gpg", "hashdeep");
  const folder = await repository();
  const keyring = join(folder, "keyring.gpg");
  const debs = readdirSync(join(folder, "pool"));
  using mirror = serveFolder(folder);
  let data: string[] = [];
  const time = await inTurns(3, {
    async refresh() {
      data = ["--data", fresh("refreshed")];
      const naming = ["upstreams", "add", "debian", `apt+${mirror.url}`, "--suite", "stable", "--keyring", keyring];
      await timed([...knowngood, ...naming, ...data]);
      return secondsOf([...knowngood, "upstreams", "refresh", ...data]);
    },
    tools() {
      const script = `mkdir -p "$0"/{lists/partial,debs,files}; cd "$0"; : > status
        echo "deb [signed-by=${keyring}] ${mirror.url} stable main" > sources.list
        printf 'Dir::Etc "%s"; Dir::Cache "%s"; Dir::State "%s"; Dir::State::status "%s/status"; APT::Sandbox::User root;' "$0"{,,,} > config
        export APT_CONFIG=$0/config; apt-get -qq update; cd debs; apt-get -qq download ${debs.map((deb) => deb.split("_")[0]).join(" ")}
        for deb in *.deb; do dpkg-deb -x "$deb" "../files/$deb"; done; hashdeep -c md5,sha1,sha256 -o f -r . ../files > /dev/null`;
      return secondsOf(["bash", "-euc", script, fresh("by-hand")]);
    },
  });
  report({
    work: `\`upstreams refresh\` of ${debs.length} packages`,
    measured: seconds(time.refresh),
    baseline: `apt-get download, dpkg-deb -x and hashdeep ${seconds(time.tools)}`,
    ratio: time.refresh / time.tools,
    target: ["under 1", time.refresh < time.tools],
  });
  mirror.requests.length = 0;
  const again = await secondsOf([...knowngood, "upstreams", "refresh", ...data]);
  const { length } = mirror.requests;
  report({
    work: "Again, with nothing new",
    measured: `${seconds(again)}, ${length} request`,
    target: ["a few", length <= 3],
  });
}

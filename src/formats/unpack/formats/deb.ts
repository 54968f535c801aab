import { quoted } from "../../../domain/index.ts";
import { ByteReader, collect } from "../bytes/reader.ts";
import type { Source } from "../bytes/source.ts";
import { type Compression, decodeWithin } from "../codecs/index.ts";
import type { Container } from "../container.ts";
import { corrupt, truncated, unsupported } from "../failures.ts";
import { debIdentity } from "../identity/deb.ts";
import { largestManifest } from "../identity/manifests.ts";
import { tarEntries } from "./tar/entries.ts";
import { addTarMembers } from "./tar/members.ts";

const compressions = new Map<string, Compression>([
  [".gz", "gzip"],
  [".xz", "xz"],
  [".zst", "zstd"],
  [".bz2", "bzip2"],
  [".lzma", "lzma"],
]);

const installScripts = ["preinst", "postinst"];

/** The members are the files that the package installs. Its control files are entries, and give the identity. */
export async function readDeb(container: Container): Promise<void> {
  const { control, conffiles } = await readControl(container);
  await using data = openTar(container, "data.tar");
  container.settings = new Set(conffiles.split("\n").map((line) => line.trim().slice(1)));
  await addTarMembers(container, data);
  container.identity = debIdentity(control);
}

async function readControl(container: Container): Promise<{ control: string; conffiles: string }> {
  await using reader = openTar(container, "control.tar");
  const texts = new Map<string, string>();
  let count = 0;
  for await (const { type, path, size, body } of tarEntries(reader)) {
    if (type !== "file") continue;
    container.budget.expect(++count, 0);
    const isWanted = ["control", "conffiles", ...installScripts].includes(path) && size <= largestManifest;
    const whole = isWanted ? await collect(body) : undefined;
    if (whole) texts.set(path, whole.toString());
    const hasher = new Bun.CryptoHasher("sha256");
    for await (const chunk of whole ? [whole] : body) hasher.update(chunk);
    const script = installScripts.includes(path) ? texts.get(path) : undefined;
    await container.record?.({ path, kind: "control", sha256: hasher.digest("hex"), script });
  }
  await reader.drain();
  const control = texts.get("control");
  if (control === undefined) throw corrupt("it has no control file");
  return { control, conffiles: texts.get("conffiles") ?? "" };
}

function openTar({ source, budget }: Container, wanted: string): ByteReader {
  for (const { name, data } of arMembers(source)) {
    if (!name.startsWith(wanted)) continue;
    const compression = compressions.get(name.slice(wanted.length));
    if (!compression && name !== wanted) throw unsupported(`the compression of ${quoted(name)}`);
    return new ByteReader(decodeWithin(budget, compression, data));
  }
  throw truncated(`it has no ${wanted}`);
}

function* arMembers(source: Source): Generator<{ name: string; data: Source }> {
  const headerSize = 60;
  for (let at = "!<arch>\n".length; at < source.size; ) {
    const header = source.read(at, headerSize).toString("latin1");
    const size = header.slice(48, 58).trim();
    if (!header.endsWith("`\n") || !/^\d+$/.test(size)) throw corrupt("an ar header is damaged");
    const data = source.slice(at + headerSize, Number(size));
    yield { name: header.slice(0, 16).trim().replace(/\/$/, ""), data };
    at += headerSize + data.size + (data.size % 2);
  }
}

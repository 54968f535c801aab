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

/** The members are the files that the package installs. Its control files give only the identity. */
export async function readDeb(container: Container): Promise<void> {
  const control = await readControl(container);
  await using data = openTar(container, "data.tar");
  await addTarMembers(container, data);
  container.identity = debIdentity(control);
}

async function readControl(container: Container): Promise<string> {
  await using reader = openTar(container, "control.tar");
  let control: string | undefined;
  for await (const { path, size, body } of tarEntries(reader)) {
    if (path === "control" && size <= largestManifest) control = (await collect(body)).toString();
  }
  await reader.drain();
  if (control === undefined) throw corrupt("it has no control file");
  return control;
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

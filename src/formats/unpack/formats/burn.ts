import { counted } from "../../../domain/index.ts";
import type { Container } from "../container.ts";
import { corrupt, notOpened } from "../failures.ts";
import { peLayoutOf } from "../kinds/program-layout.ts";
import { elementsAt, parseXml, type XmlElement } from "../xml.ts";
import { extractCabinet } from "./cab.ts";

const burnMagic = 0x00f14300;
const cabinetFormat = 1;
const largestManifest = 16 * 2 ** 20;

/** A WiX bundle. Its first cabinet holds the manifest and the user interface, and the others the packages. */
export async function readBurn(container: Container): Promise<void> {
  const { source } = container;
  const section = peLayoutOf(source).sections.get(".wixburn") ?? { start: 0, size: 0 };
  const header = source.read(section.start, Math.min(section.size, 512));
  if (header.readUInt32LE(0) !== burnMagic) throw corrupt("its .wixburn section is damaged");
  const count = header.readUInt32LE(44);
  if (count === 0 || header.readUInt32LE(40) !== cabinetFormat) throw notOpened("a WiX engine without cabinets");
  const sizeOf = (index: number): number => header.readUInt32LE(48 + 4 * index);

  let manifest: XmlElement | undefined;
  let uxPaths = new Map([["0", "manifest.xml"]]);
  await extractCabinet(container, source.slice(header.readUInt32LE(24), sizeOf(0)), async (key, data) => {
    if (key === "0" && data.size <= largestManifest) {
      manifest = parseXml(data.read(0, data.size));
      uxPaths = new Map([...uxPaths, ...pathsOf(elementsAt(manifest, "UX/Payload"))]);
    }
    await container.add(`UX/${uxPaths.get(key) ?? key}`, data.chunks(), data.size);
  });
  if (!manifest) throw corrupt("its manifest is missing or malformed");

  // The engine is signed by itself before the packages are attached.
  const signatureEnd = header.readUInt32LE(32) + header.readUInt32LE(36);
  let start = signatureEnd || header.readUInt32LE(24) + sizeOf(0);
  const payloads = elementsAt(manifest, "Payload");
  let found = 0;
  // The engine alone, as Windows caches it, still counts the cabinets that it was cut from.
  const attached = peLayoutOf(source).unsignedSize > start ? count : 1;
  for (let index = 1; index < attached; start += sizeOf(index++)) {
    const id = elementsAt(manifest, "Container").find(({ attributes }) => attributes.AttachedIndex === `${index}`)
      ?.attributes.Id;
    const paths = pathsOf(payloads.filter(({ attributes }) => attributes.Container === id));
    await extractCabinet(container, source.slice(start, sizeOf(index)), async (key, data) => {
      found++;
      await container.add(`${id ?? index}/${paths.get(key) ?? key}`, data.chunks(), data.size);
    });
  }
  if (found < payloads.length)
    container.warn(`it lacks ${counted(payloads.length - found, "file")} that its manifest lists`);
}

function pathsOf(payloads: XmlElement[]): Map<string, string> {
  return new Map(
    payloads.map(({ attributes: { SourcePath = "", FilePath = SourcePath } }) => [
      SourcePath,
      FilePath.replaceAll("\\", "/"),
    ]),
  );
}

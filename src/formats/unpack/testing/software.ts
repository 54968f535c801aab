// Installers and images. Where Debian has no program that writes a format, its published layout is followed here.

import { readFileSync } from "node:fs";
import { crc32, deflateSync } from "node:zlib";
import { cabOf } from "./makers.ts";
import { made, written } from "./run.ts";

export const squashfsOf = (files, options = "", prepare = "") =>
  made("a.snap", files, `${prepare}\nmksquashfs . "$OUT" -quiet -no-progress -processors 1 ${options}`);
export const cpioOf = (files, format = "newc", prepare = "") =>
  made("a.cpio", files, `${prepare}\nfind . | cpio --quiet -o -H ${format} > "$OUT"`);
export const xarOf = (files, compression = "gzip", prepare = "") =>
  made("a.pkg", files, `${prepare}\nbsdtar --format xar --options compression=${compression} -cf "$OUT" *`);
export const wimOf = (files, options = "", prepare = "") =>
  made("a.wim", files, `${prepare}\nwimcapture . "$OUT" ${options}`);
export const udfOf = (files, options = "", prepare = "") =>
  made("a.iso", files, `${prepare}\ngenisoimage -quiet -no-pad -input-charset utf8 -udf ${options} -o "$OUT" .`);

export const nsisOf = (files, compressor = "zlib", more = "") =>
  made(
    "setup.exe",
    files,
    `makensis -V1 - <<EOF\nSetCompressor ${compressor}\nOutFile "$OUT"\nSection\nSetOutPath \\$INSTDIR\nFile /r *\n${more}\nSectionEnd\nEOF`,
  );

export const joined = (name, ...parts) => written(name, Buffer.concat(parts.map((part) => Buffer.from(part))));

function words(...values) {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [at, value] of values.entries()) bytes.writeUInt32LE(value, 4 * at);
  return bytes;
}

/** A Windows program of 1 KiB with one section. `signature` is the offset and size of its certificates. */
export function programWith(section = ".text", content = Buffer.alloc(0), signature = [0, 0]) {
  const size = Math.max(512, content.length);
  const bytes = Buffer.alloc(512 + size);
  bytes.write("MZ");
  bytes.writeUInt32LE(64, 60);
  bytes.write("PE\0\0\x4c\x01\x01", 64, "latin1");
  bytes.writeUInt16LE(224, 84);
  bytes.writeUInt16LE(0x10b, 88);
  words(...signature).copy(bytes, 88 + 128);
  bytes.write(section, 312);
  words(size, 4096, size, 512).copy(bytes, 320);
  content.copy(bytes, 512);
  return bytes;
}

/** A WiX bundle whose engine was signed before its packages were attached. */
export function burnOf(files) {
  const paths = Object.keys(files);
  const payloads = paths.map(
    (path, at) => `<Payload FilePath="${path.replaceAll("/", "\\")}" SourcePath="a${at}" Container="Attached"/>`,
  );
  const manifest = `<BurnManifest><UX><Payload FilePath="ba.dll" SourcePath="u0"/></UX>
    <Container Id="Attached" AttachedIndex="1"/>${payloads.join("")}</BurnManifest>`;
  const ux = readFileSync(cabOf({ 0: manifest, u0: "interface" }));
  const attached = readFileSync(cabOf(Object.fromEntries(paths.map((path, at) => [`a${at}`, files[path]]))));
  const header = words(0x00f14300, 2, 0, 0, 0, 0, 1024, 0, 1024 + ux.length, 9, 1, 2, ux.length, attached.length);
  return { manifest, path: joined("bundle.exe", programWith(".wixburn", header), ux, "signature", attached) };
}

export function asarOf(files, more = {}) {
  const root = { files: { ...more } };
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const names = path.split("/");
    let folder = root;
    for (const name of names.slice(0, -1)) {
      folder.files[name] ??= { files: {} };
      folder = folder.files[name];
    }
    const integrity = { algorithm: "SHA256", hash: Bun.CryptoHasher.hash("sha256", content, "hex") };
    folder.files[names.at(-1)] = { size: Buffer.byteLength(content), offset: `${offset}`, integrity };
    offset += Buffer.byteLength(content);
  }
  const json = Buffer.from(JSON.stringify(root));
  const padded = Buffer.concat([json], 4 * Math.ceil(json.length / 4));
  return joined(
    "app.asar",
    words(4, padded.length + 8, padded.length + 4, json.length),
    padded,
    ...Object.values(files),
  );
}

/** RAR 5, with its members stored. */
export function rarOf(files, { hardLinks = {}, isVolume = false } = {}) {
  const number = (value) => (value < 128 ? [value] : [128 + (value % 128), ...number(value >> 7)]);
  const block = (...fields) => {
    const bytes = Buffer.from([...number(fields.length), ...fields]);
    return Buffer.concat([words(crc32(bytes)), bytes]);
  };
  const members = Object.entries(files).flatMap(([path, content]) => {
    const size = number(Buffer.byteLength(content));
    const name = Buffer.from(path);
    return [
      block(2, 2, ...size, 4, ...size, ...number(0o100644), ...words(crc32(content)), 0, 1, name.length, ...name),
      content,
    ];
  });
  const links = Object.entries(hardLinks).map(([path, target]) => {
    const extra = [4 + target.length, 5, 4, 0, target.length, ...Buffer.from(target)];
    const size = number(Buffer.byteLength(files[target]));
    return block(
      2,
      1,
      extra.length,
      0,
      ...size,
      ...number(0o100644),
      0,
      1,
      path.length,
      ...Buffer.from(path),
      ...extra,
    );
  });
  return joined("a.rar", "Rar!\x1a\x07\x01\0", block(1, 0, Number(isVolume)), ...members, ...links, block(5, 0, 0));
}

/** The HFS+ volume that xorriso writes, as the one zlib block of a UDIF image. */
export function dmgOf(files) {
  const disc = readFileSync(made("a.iso", files, 'xorriso -outdev "$OUT" -volid Tool -padding 0 -hfsplus on -map . /'));
  const start = disc.indexOf("H+\0\x04") - 1024;
  const volume = disc.subarray(start, start + disc.readUInt32BE(start + 1064) * disc.readUInt32BE(start + 1068));
  const sectors = volume.length / 512;
  const packed = deflateSync(volume);
  const record = (size, magic, fields) => {
    const bytes = Buffer.alloc(size);
    bytes.write(magic);
    for (const [at, value] of Object.entries(fields)) bytes.writeUInt32BE(value, Number(at));
    return bytes;
  };
  // biome-ignore format: the header, then two runs of 40 bytes
  const table = record(284, "mish", {
    4: 1, 20: sectors, 64: 2, 68: 32, 72: crc32(volume), 200: 2,
    204: 0x8000_0005, 224: sectors, 240: packed.length, 244: 0xffff_ffff, 256: sectors, 272: packed.length,
  });
  const list = `<?xml version="1.0" encoding="UTF-8"?>\n<plist version="1.0"><dict><key>resource-fork</key><dict><key>blkx</key><array><dict>
    <key>Data</key><data>${table.toBase64()}</data><key>Name</key><string>disk image (Apple_HFS : 0)</string>
    </dict></array></dict></dict></plist>`;
  const trailer = record(512, "koly", {
    4: 4,
    8: 512,
    12: 1,
    36: packed.length,
    220: packed.length,
    228: list.length,
    488: 1,
    496: sectors,
  });
  return joined("a.dmg", packed, list, trailer);
}

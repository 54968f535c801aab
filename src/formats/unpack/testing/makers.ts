import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { made, noise } from "./run.ts";

export const sampleFiles = {
  "readme.txt": "hello\n",
  "bin/tool": noise(3000),
  "share/empty": "",
  "share/numbers.txt": Array.from({ length: 2000 }, (_, index) => index).join("\n"),
};

const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([path, bytes]) => [`${folder}/${path}`, bytes]));

export const zipOf = (files, name = "a.zip", options = "") => made(name, files, `zip -qr ${options} "$OUT" .`);
export const tarOf = (files, name = "a.tar", options = "") =>
  made(name, files, `tar --sort=name ${options} -caf "$OUT" .`);
export const sevenZipOf = (files, options = "") => made("a.7z", files, `7z a ${options} "$OUT" .`);
export const cabOf = (files, options = "-z") => made("a.cab", files, `gcab -c ${options} "$OUT" *`);
export const isoOf = (files, options = "", prepare = "") =>
  made("a.iso", files, `${prepare}\nxorriso -outdev "$OUT" -padding 0 ${options} -map . /`);

export function debOf(files, { compression = "xz", control = "Maintainer: A <a@example.org>\n", prepare = "" } = {}) {
  const fields = `Package: hello\nVersion: 2.10-3\nArchitecture: amd64\n${control}Description: says hello\n at length\n`;
  const script = `${prepare}\nchmod 755 DEBIAN; dpkg-deb --root-owner-group -Z${compression} -b . "$OUT"`;
  return made("hello.deb", { ...files, "DEBIAN/control": fields }, script);
}

export function rpmOf(files, { payload = "w6.gzdio", prepare = "" } = {}) {
  const spec = `Name: hello\nEpoch: 2\nVersion: 1.4\nRelease: 5\nSummary: says hello\nLicense: MIT
Vendor: Fedora Project\nBuildArch: noarch\nAutoReqProv: no\n%description\nhello
%install\nmkdir -p %{buildroot}/opt\ncp -a %{_topdir}/tree/. %{buildroot}/opt\n%files\n/opt\n`;
  const script = `(cd tree; ${prepare || ":"})
    rpmbuild -bb -D "_topdir $PWD" -D "_tmppath $PWD" -D "_dbpath $PWD/db" -D "_binary_payload ${payload}" \
      -D "__os_install_post %{nil}" hello.spec
    mv RPMS/noarch/*.rpm "$OUT"`;
  return made("hello.rpm", { ...under("tree", files), "hello.spec": spec }, script);
}

/** Installs the files into one folder, under keys that are not their names. */
export function msiOf(files, name = "setup.msi", after = "", { arch = "x86", language = 1033 } = {}) {
  const entries = Object.keys(files).map((path, index) => `<File Id="key${index}" Name="${path}" Source="${path}"/>`);
  const source = `<Wix xmlns="http://schemas.microsoft.com/wix/2006/wi">
    <Product Id="*" Name="Hello Tool" Version="1.2.3" Manufacturer="Acme" Language="${language}"
      UpgradeCode="12345678-1234-1234-1234-123456789012">
      <Package InstallerVersion="200" Compressed="yes"/><Media Id="1" Cabinet="data.cab" EmbedCab="yes"/>
      <Directory Id="TARGETDIR" Name="SourceDir"><Directory Id="ProgramFilesFolder" Name="PFiles">
        <Directory Id="INSTALLDIR" Name="Hello Tool">
          <Component Id="Main" Guid="12345678-1234-1234-1234-123456789013">${entries.join("")}</Component>
        </Directory></Directory></Directory>
      <Feature Id="All" Level="1"><ComponentRef Id="Main"/></Feature>
    </Product></Wix>`;
  return made(name, { ...files, "setup.wxs": source }, `wixl -a ${arch} -o "$OUT" setup.wxs\n${after}`);
}

const sha256 = (bytes) => Bun.CryptoHasher.hash("sha256", bytes, "hex");

export const layerOf = (files, prepare = "") =>
  readFileSync(made("layer.tar", files, `${prepare}\ntar --sort=name -cf "$OUT" .`));

function configOf(layers, architecture) {
  const diff_ids = layers.map((layer) => `sha256:${sha256(layer)}`);
  return JSON.stringify({ architecture, os: "linux", rootfs: { type: "layers", diff_ids } });
}

/** The files of the classic `docker save` layout, for `{ tag: layers }`. */
export function dockerLayout(images) {
  const files = {};
  const manifest = Object.entries(images).map(([tag, layers]) => {
    const config = configOf(layers, "amd64");
    files[`${sha256(config)}.json`] = config;
    for (const layer of layers) files[`${sha256(layer)}/layer.tar`] = layer;
    return {
      Config: `${sha256(config)}.json`,
      RepoTags: [tag],
      Layers: layers.map((layer) => `${sha256(layer)}/layer.tar`),
    };
  });
  return { ...files, "manifest.json": JSON.stringify(manifest) };
}

/** The files of an OCI layout with gzip layers, behind an index that also lists a platform that was not saved. */
export function ociLayout(reference, layers) {
  const files = { "oci-layout": '{"imageLayoutVersion":"1.0.0"}' };
  const blob = (type, bytes) => {
    files[`blobs/sha256/${sha256(bytes)}`] = bytes;
    return { mediaType: `application/vnd.oci.image.${type}`, digest: `sha256:${sha256(bytes)}`, size: bytes.length };
  };
  const config = blob("config.v1+json", configOf(layers, "arm64"));
  const packed = layers.map((layer) => blob("layer.v1.tar+gzip", gzipSync(layer)));
  const manifest = blob("manifest.v1+json", JSON.stringify({ schemaVersion: 2, config, layers: packed }));
  const index = blob(
    "index.v1+json",
    JSON.stringify({ manifests: [{ digest: `sha256:${"0".repeat(64)}` }, manifest] }),
  );
  const manifests = [{ ...index, annotations: { "io.containerd.image.name": reference } }];
  return { ...files, "index.json": JSON.stringify({ schemaVersion: 2, manifests }) };
}

export const mingwTools = ["x86_64-w64-mingw32-windres", "x86_64-w64-mingw32-ld"];

export function dllWithVersion() {
  const resource = `1 VERSIONINFO FILEVERSION 1,2,3,4 PRODUCTVERSION 5,6,7,8
    BEGIN BLOCK "StringFileInfo" BEGIN BLOCK "040904b0" BEGIN
      VALUE "CompanyName", "Acme Corp"
      VALUE "FileVersion", "1.2.3 (release)"
      VALUE "OriginalFilename", "acme.dll"
      VALUE "ProductName", "Anvil"
    END END END\n`;
  const [windres, ld] = mingwTools;
  return made("a.dll", { "v.rc": resource }, `${windres} --preprocessor=cat v.rc v.o; ${ld} --dll -e 0 -o "$OUT" v.o`);
}

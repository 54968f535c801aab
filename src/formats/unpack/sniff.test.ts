import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { testWith } from "../../../test/support/needs.ts";
import { readDetails, sniff, sniffFile } from "./index.ts";
import { dllWithVersion, mingwTools, tarOf } from "./testing/makers.ts";
import { changed, cut, made, noise, seededRandom, unpacked } from "./testing/run.ts";

const kindOf = (text, name = "file") => sniff(new Uint8Array(Buffer.from(text, "latin1")), name);

test("weak magics do not make containers", () => {
  for (const text of ["BZh9 is how bzip2 starts", "PK is a name", "MSCF notes", "MZ".padEnd(200, "z"), "7z"]) {
    expect(kindOf(text)).toEqual({ mediaType: "text/plain", tags: [], container: false, hasDetails: false });
  }
  expect(kindOf("!<arch>\nutil.o/         0")).toMatchObject({ container: false, tags: ["library"] });
  expect(kindOf("", "empty.zip").container).toBe(false);
});

test("a tar whose first name looks like another magic is a tar", () => {
  expect(sniffFile(made("a", { "BZh91AY&SY": "" }, 'tar -cf "$OUT" *'), "a").format).toBe("tar");
});

testWith("as", "ld")("tells ELF programs from libraries", () => {
  const tagsOf = (name, options) => {
    const path = made(name, { "a.s": ".globl _start\n_start: nop\n" }, `as a.s -o a.o; ld ${options} a.o -o "$OUT"`);
    return sniffFile(path, name).tags;
  };
  expect(tagsOf("fixed", "")).toEqual(["executable"]);
  expect(tagsOf("pie.bin", "-pie")).toEqual(["executable"]);
  expect(tagsOf("static-pie", "-pie --no-dynamic-linker")).toEqual(["executable"]);
  expect(tagsOf("plugin.node", "-shared")).toEqual(["library"]);
  expect(tagsOf("libc.so.6", "-pie")).toEqual(["library"]);
});

test("knows scripts, class files and Mach-O", () => {
  expect(kindOf("#!/bin/sh\n").tags).toEqual(["script"]);
  expect(kindOf("\xca\xfe\xba\xbe\0\0\0\x34".padEnd(32, "\0")).mediaType).toBe("application/java-vm");
  const image = (type) => `\xcf\xfa\xed\xfe\x07\0\0\x01\x03\0\0\0${type}\0\0\0`;
  expect(kindOf(image("\x06")).tags).toEqual(["library"]);
  expect(kindOf(`${"\xca\xfe\xba\xbe\0\0\0\x01".padEnd(19, "\0")}\x14${image("\x02")}`).tags).toEqual(["executable"]);
});

test("never throws on a short or random head", () => {
  const magics = ["\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03\0", "MZ", "\xca\xfe\xba\xbe\0\0\0\x02", "P*M\x18"];
  for (const magic of [...magics, "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"]) {
    for (let length = 0; length < 140; length++) {
      expect(kindOf(magic + noise(length, length).toString("latin1")).mediaType).toContain("/");
    }
  }
});

testWith(...mingwTools)("reads the version resource of a PE file, loose or as a member", async () => {
  const path = dllWithVersion();
  const metadata = {
    companyName: "Acme Corp",
    fileVersion: "1.2.3 (release)",
    originalFileName: "acme.dll",
    productName: "Anvil",
    productVersion: "5.6.7.8",
  };
  expect(sniffFile(path, "a.dll")).toMatchObject({ tags: ["library"], hasDetails: true });
  expect(readDetails(path)).toEqual(metadata);
  expect((await unpacked(tarOf({ "a.dll": readFileSync(path) }))).members).toMatchObject([{ metadata }]);
  expect(readDetails(cut(path, 300))).toEqual({});
  const random = seededRandom(3);
  for (let round = 0; round < 200; round++) {
    const damaged = changed(path, (bytes) => {
      for (let count = 0; count < 40; count++) bytes[random(bytes.length)] = random(256);
    });
    expect(readDetails(damaged)).toBeObject();
  }
});

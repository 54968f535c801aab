import { describe, expect, test } from "bun:test";
import { a, b, c, digestsOf, readContent } from "./testing/lists.ts";

const json = (value) => JSON.stringify(value, null, 1);
const lines = (...objects) => objects.map((object) => JSON.stringify(object)).join("\n");
const base64 = (hex) => Buffer.from(hex, "hex").toString("base64");
const many = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const [A, B] = [{ sha256: a.sha256 }, { md5: b.md5 }];
const indicator = (pattern, more) => ({ type: "indicator", id: "indicator--1", pattern, ...more });
const attribute = (type, value, more) => ({ type, value, to_ids: true, ...more });
const iocItem = (term, hash, condition = "is") =>
  `<IndicatorItem condition="${condition}"><Context search="${term}"/><Content type="md5">${hash}</Content></IndicatorItem>`;

const readable = {
  "types under a vague name": [
    `Indicator,Data,Note\nDescription,https://x.test/a,About\nsha256,${a.sha256},x\ndomain,x[.]test,\nja3,${c.md5},\nMD5,${b.md5},`,
    [A, B],
  ],
  "types without a header": [`domain,x.test\nsha256,${a.sha256}\nimphash,${c.md5}\nip,10.0.0.1`, [A]],
  "indicators without types": [`indicator,note\nx.test,a\n${a.sha256},b\nhxxp://x.test/${c.md5},c\n,d\nTotal,3`, [A]],
  "a first hash far down": [
    `type,value\n${many(9000, (at) => `domain,host${at}.example.test\n`).join("")}md5,${b.md5}`,
    [B],
  ],
  "a first hash far down, no header": [`${many(9000, (at) => `host${at}.example.test,c2\n`).join("")}${b.md5},`, [B]],
  "rows without a hash": [`name,md5\nfolder,\nb,${b.md5}\nc,N/A\nTotal: 3 files,\nTotal,3`, [{ ...B, path: "b" }]],
  "a parent's and a signer's columns": [
    `SHA256,InitiatingProcessSHA256,SignerHash,DeviceId\n${a.sha256},${c.sha256},${c.sha1},${b.sha1}\n,${c.sha256},,${b.sha1}`,
    [A],
  ],
  "a type beside a named column": [`type,sha1\ncertificate,${c.sha1}\nPE32,${a.sha1}`, [{ sha1: a.sha1 }]],
  "several files in a cell": [`hashes,note\n"${a.md5}; ${b.md5}",x`, [{ md5: a.md5 }, B]],
  "hashes on lines of a cell": [
    `name,hashes\nf,"MD5: ${a.md5}\nSHA256: ${a.sha256}"`,
    [{ md5: a.md5, ...A, path: "f" }],
  ],
  "a Python dict in a cell": [`path,hash\nf,"{'md5': '${b.md5}', 'imphash': '${c.md5}'}"`, [{ ...B, path: "f" }]],
  base64: [`sha256,md5\n${base64(a.sha256)},\n,${base64(b.md5)}`, [A, B]],
  "marks of every spelling": [
    `md5,KnownMalicious,Status\n${a.md5},feed,\n${b.md5},false,ok\n${c.md5},,Malicious`,
    [{ md5: a.md5, bad: true }, B, { md5: c.md5, bad: true }],
  ],
  "sections of a text": [
    `Samples:\n${a.sha256}\n\nDomains:\nx[.]test\n\nJA3 fingerprints\n${c.md5}\n\nMD5\n${b.md5}\nTotal: 2`,
    [A, B],
  ],
  "a title that only mentions certificates": [`# Samples signed with stolen certificates\n${a.sha256}`, [A]],
  "Sysmon's form on a line": [`MD5=${a.md5},SHA256=${a.sha256},IMPHASH=${c.md5}`, [{ md5: a.md5, ...A }]],
  "labels of other things": [`SHA256: ${a.sha256}\nImphash: ${c.md5}\nCertificate SHA1: ${c.sha1}`, [A]],
  "a report": [
    `File: a.exe\nSize: 1\nMD5: ${a.md5}\nImphash: ${c.md5}\nSHA256: ${a.sha256}\n\nFile: b.exe\nMD5: ${b.md5}`,
    [
      { md5: a.md5, ...A, path: "a.exe", size: 1 },
      { ...B, path: "b.exe" },
    ],
  ],
  "a name, then labels": [`a.exe MD5: ${a.md5} SHA256: ${a.sha256}`, [{ md5: a.md5, ...A, path: "a.exe" }]],
  "two hashes, then a name": [`${a.md5}  ${a.sha256}  a.exe`, [{ md5: a.md5, ...A, path: "a.exe" }]],
  "facts in comments": [`# Commit: 1a2b3c\n# Revision 12\n# md5, sha256, imphash\n${a.sha256}`, [A]],
  "a heading of a longer hash": [`# SHA512\n${a.sha256.repeat(2)}\n${a.sha256}`, [A]],
  "files that are certificates": [`# Certificates\n${a.sha256}  ca.pem`, [{ ...A, path: "ca.pem" }]],
  "arrays as rows": [
    json([
      ["a.txt", a.sha256],
      ["imphash", c.md5],
    ]),
    [{ ...A, path: "a.txt" }],
  ],
  bullets: [`Hashes:\n- ${a.sha256} - a.exe\n\nC2:\n- x[.]test`, [{ ...A, path: "a.exe" }]],
  "a tag with base64": [`SHA256 (a) = ${base64(a.sha256)}`, [{ ...A, path: "a" }]],
  "Sysmon's event text": [`Hashes: MD5=${b.md5},IMPHASH=${c.md5}`, [B]],
  "Packages in any order": [
    `Filename: a.deb\nPackage: a\nSHA256: ${a.sha256}\n\nFilename: b.deb\nMD5sum: ${b.md5}\nPackage: b`,
    [
      { ...A, path: "a.deb" },
      { ...B, path: "b.deb" },
    ],
  ],
  "types that are kinds of files": [
    `type,hash\nEmail,${a.sha256}\nparent,${c.md5}\ndomain,x.test\nAgent Tesla,${b.md5}`,
    [A, B],
  ],
  "a type that ends in a kind of file": [`type,value\nEmail attachment,${a.sha256}\nemail,a@x.test`, [A]],
  "files named as types are": [
    `${a.sha256},md5\n${b.md5},etc/hosts\n${c.md5},a.txt`,
    [
      { ...A, path: "md5" },
      { ...B, path: "etc/hosts" },
      { md5: c.md5, path: "a.txt" },
    ],
  ],
  "an array of strings": [json([a.sha256, b.md5]), [A, B]],
  "lists under keys": [json({ md5: [b.md5], commits: [c.sha1], ja3: [c.md5], sha256: [a.sha256] }), [B, A]],
  "names that look like keys": [
    json({ "md5.txt": a.sha256, sha1: b.md5, "parent/id": c.md5 }),
    [
      { ...A, path: "md5.txt" },
      { ...B, path: "sha1" },
      { md5: c.md5, path: "parent/id" },
    ],
  ],
  "names that look like keys, a line each": [
    lines({ "a.exe": a.sha256 }, { md5sum: c.sha256 }),
    [
      { ...A, path: "a.exe" },
      { sha256: c.sha256, path: "md5sum" },
    ],
  ],
  "a map of names to objects": [
    json({ files: { "a.bin": { ...A, size: 1 }, cert: B } }),
    [
      { ...A, size: 1, path: "a.bin" },
      { ...B, path: "cert" },
    ],
  ],
  "a map of hashes to names": [json({ [a.sha256]: "a.exe" }), [{ ...A, path: "a.exe" }]],
  "a layout that holds for all lines": [
    lines({ hash: c.md5, process: { sha256: c.sha256 } }, { hash: c.md5, file: A, process: { sha256: c.sha256 } }),
    [A],
  ],
  "a record's own mark": [
    json({ data: [{ ...A, verdict: "malicious", signer: { sha1: c.sha1 } }] }),
    [{ ...A, bad: true }],
  ],
  "NaN in a document": [`[\n{"md5":"${b.md5}","x":NaN,"name":"a: NaN"}]`, [{ ...B, path: "a: NaN" }]],
  "a MISP event": [
    json({
      response: [
        {
          Event: {
            Attribute: [
              attribute("filename|md5", `b|${b.md5}`),
              attribute("pehash", c.sha1),
              attribute("md5", c.md5, { deleted: true }),
            ],
            Object: [
              { name: "pe-section", Attribute: [attribute("md5", c.md5)] },
              {
                name: "file",
                Attribute: [attribute("md5", a.md5), attribute("sha256", a.sha256), attribute("filename", "a")],
              },
            ],
          },
        },
      ],
    }),
    [
      { ...B, path: "b" },
      { md5: a.md5, ...A, path: "a" },
    ],
  ],
  STIX: [
    json({
      type: "bundle",
      objects: [
        indicator(`[file:hashes.'SHA-256' = '${a.sha256}' AND file:name = 'a' OR file:hashes.MD5 = '${b.md5}']`),
        indicator(
          `[x509-certificate:hashes.'SHA-1' = '${c.sha1}'] OR [file:extensions.'windows-pebinary-ext'.sections[*].hashes.MD5 = '${c.md5}']`,
        ),
        indicator(`[file:hashes.MD5 != '${c.md5}']`),
        indicator(`[file:hashes.MD5 = '${c.md5}']`, { revoked: true }),
        { type: "x509-certificate", hashes: { "SHA-1": c.sha1 } },
        {
          type: "file",
          name: "f",
          hashes: { "SHA-1": a.sha1, "SHA3-256": c.sha256 },
          extensions: { "windows-pebinary-ext": { imphash: c.md5, sections: [{ hashes: { MD5: c.md5 } }] } },
        },
      ],
    }),
    [{ ...A, path: "a" }, B, { sha1: a.sha1, path: "f" }],
  ],
  CycloneDX: [
    json({
      bomFormat: "CycloneDX",
      components: [
        {
          type: "library",
          name: "a",
          hashes: [
            { alg: "SHA-256", content: a.sha256 },
            { alg: "BLAKE3", content: c.sha256 },
          ],
          pedigree: { commits: [{ uid: c.sha1 }] },
        },
      ],
    }),
    [{ ...A, path: "a" }],
  ],
  SPDX: [
    json({
      spdxVersion: "SPDX-2.3",
      externalDocumentRefs: [{ checksum: { algorithm: "SHA1", checksumValue: c.sha1 } }],
      packages: [{ name: "p", packageVerificationCode: { packageVerificationCodeValue: c.sha1 } }],
      files: [{ fileName: "./b", checksums: [{ algorithm: "MD5", checksumValue: b.md5 }] }],
    }),
    [{ ...B, path: "./b" }],
  ],
  OpenIOC: [
    `<ioc><Indicator>${iocItem("FileItem/Md5sum", b.md5)}${iocItem("FileItem/Md5sum", c.md5, "isnot")}${iocItem("FileItem/PEInfo/Sections/Section/Md5sum", c.md5)}</Indicator></ioc>`,
    [B],
  ],
  "a source package": [
    `Format: 3.0 (quilt)\nSource: a\nChecksums-Sha256:\n ${a.sha256} 1 a.tar.xz\nFiles:\n ${a.md5} 1 a.tar.xz\n`,
    [{ md5: a.md5, ...A, size: 1, path: "a.tar.xz" }],
  ],
};

describe("only the digests of files are read, from", () => {
  test.each(Object.entries(readable))("%s", async (_, [text, rows]) => {
    const list = await readContent(text);
    expect([list.problems.slice(0, 2), list.values]).toEqual([[], rows]);
  });
});

test.each([
  [`name,foo_sha256\nf,${a.sha256}`, '"foo_sha256"'],
  [`dropper_md5,payload_md5\n${a.md5},${b.md5}`, '"dropper_md5", "payload_md5"'],
  [
    `# SSL Certificate Blacklist (SHA1 Fingerprints)\n# Listingdate,SHA1,Reason\n2020-01-01,${a.sha1},C2`,
    "Certificate",
  ],
  [`# ja3_md5,first,reason\n${a.md5},2020,x`, "ja3_md5"],
  [`# SHA-1 of certificates\n${a.sha1},Evil Ltd`, "certificates"],
  [`Certificates\nSHA1\n${a.sha1}`, "Certificates"],
  [`path,offset,md5\nf,0,${a.md5}\nf,512,${b.md5}`, "pieces"],
  [json({ matching_attributes: ["x509-fingerprint-sha1"], list: [a.sha1] }), "x509"],
  [`# algorithm: SHA3-256\n${a.sha256}  f`, "SHA3-256"],
  [json({ algorithm: "blake2s", files: { "a.txt": a.sha256 } }), "blake2s"],
  [`hash,author,message\n${a.sha1},x,fix`, '"hash"'],
  [`Git commits:\n${a.sha1}`, "commits"],
  [`ParentSHA256\n${a.sha256}`, "ParentSHA256"],
  [`# BLAKE2b-256\n${a.sha256}  f`, "BLAKE2b"],
  [`4096:${a.md5}:Win.Trojan.X`, "section"],
  [lines({ revision: a.sha1, name: "x" }), "revision"],
  [json({ description: "Fingerprint of trusted CA certificates", list: [a.sha1] }), "certificates"],
  [json([A, B]).slice(0, -2), "cut short"],
  [`[{"md5":"${a.md5}"} {"md5":"${b.md5}"}]`, "damaged"],
])("%j is refused, naming %s", async (text, cause) => {
  await expect(readContent(text)).rejects.toMatchObject({ code: "BAD_LIST", message: expect.stringContaining(cause) });
});

test.each([
  `type,value\ndomain,x.test\nsha256,${a.sha256.slice(1)}\nmd5,${b.md5}`,
  `indicator,note\nx.test,\n${a.sha256.slice(9)},\n${b.md5},`,
  `hashes,n\n${b.md5},\n"${a.md5},${a.sha1.slice(1)}",`,
  `[\n"${b.md5}",\n"${a.md5.slice(1)}"]`,
])("a damaged hash is still a problem in %j", async (text) => {
  const list = await readContent(text);
  expect([list.problems.map(({ line }) => line), list.values]).toEqual([[3], [B]]);
});

test("column and format settle what the list leaves open", async () => {
  const valuesOf = async (text, hints) => (await readContent(text, hints)).values;
  expect(await valuesOf(`old_md5,new_md5\n${a.md5},${b.md5}`, { column: "new_md5" })).toEqual([B]);
  expect(await valuesOf(`${a.md5},${b.md5}`, { column: "2" })).toEqual([B]);
  expect(await valuesOf(lines({ md5: a.md5, x: { y: b.md5 } }), { column: "x.y" })).toEqual([B]);
  expect(await valuesOf(`# Certificates\n${b.md5}`, { format: "checksums" })).toEqual([B]);
  await expect(valuesOf(`md5,n\n${a.md5},`, { column: "sha1" })).rejects.toThrow('the columns are "md5", "n"');
  await expect(valuesOf(a.md5, { format: "yaml" })).rejects.toMatchObject({ code: "BAD_REQUEST" });
});

test("a document too large to hold is read whole, and a mark that comes too late is not lost in silence", async () => {
  const files = many(25_000, (at) => ({ path: `f${at}.x`, md5: digestsOf(String(at % 50)).md5 }));
  const list = await readContent(JSON.stringify({ verdict: "bad", files }));
  expect(
    Bun.deepEquals(
      list.values,
      files.map((file) => ({ ...file, bad: true })),
    ),
  ).toBe(true);
  const map = await readContent(JSON.stringify(Object.fromEntries(files.map(({ path, md5 }) => [path, md5]))));
  expect(Bun.deepEquals(map.values, files)).toBe(true);
  await expect(readContent(JSON.stringify({ files, verdict: "bad" }))).rejects.toThrow("only after");
});

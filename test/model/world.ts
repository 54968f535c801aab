import { digestsOf, md5Twins } from "../support/product.ts";

// The few files that the model test plays with. An archive lists what lies directly inside it.

const plain = (content, label = `${content}`) => ({ label, bytes: Buffer.from(content), ...digestsOf(content) });

async function archive(files, claim = undefined) {
  const entries = Object.entries(files).map(([path, { bytes }]) => [path, bytes]);
  return {
    ...plain(
      await new Bun.Archive(Object.fromEntries(entries)).bytes(),
      `[${Object.values(files).map(({ label }) => label)}]`,
    ),
    inside: Object.values(files),
    claim,
  };
}

const npmPackage = (name, file) =>
  archive(
    { "package/package.json": plain(JSON.stringify({ name, version: "1" }), `${name}.json`), "package/file": file },
    name,
  );

export const twins = md5Twins.map((bytes, at) => plain(bytes, `twin${at}`));
export const blank = plain("", "blank");
const [a, b, c, d, e] = ["a", "b", "c", "d", "e"].map((text) => plain(text));
const small = await archive({ a, b });
/** It is only ever inside others, where it is a package of its own. */
const inner = await npmPackage("q", plain("q"));
const archives = [small, await archive({ c, blank, "small.tar": small }), await archive({ e, "q.tar": inner })];
/** Two builds that give themselves one name. */
export const namesakes = [await npmPackage("p", a), await npmPackage("p", d)];
export const loose = [a, b, c, d, e, blank, ...archives];

const withAllInside = (file) => [file, ...(file.inside ?? []).flatMap(withAllInside)];
const all = [...twins, ...loose, ...namesakes].flatMap(withAllInside);
export const files = [...new Map(all.map((file) => [file.sha256, file])).values()];

import { quoted } from "../../domain/index.ts";

/** A repository's URL without its prefix gives the folder's listing, and a lapsed login gives a form, both with a 200. */
export async function webPageNote(file: string, name: string, uri: string): Promise<string | undefined> {
  if (/\.x?html?$/i.test(name)) return undefined;
  if (!/^\s*<(!doctype html|html[\s>])/i.test(await Bun.file(file).slice(0, 512).text())) return undefined;
  return `${quoted(uri)} gave a web page; if it is a repository, write apt+, yum+, pypi+ or oci+ before it`;
}

import { join } from "node:path";

export const root = join(import.meta.dir, "../..");

/** Paths from the project's root. */
export const pagesLike = (pattern) => [...new Bun.Glob(pattern).scanSync(root)].sort();

const fenced = /^```(\w*)\n(.*?)^```$/gms;

export const blocksOf = (text) => [...text.matchAll(fenced)].map(([, language, body]) => ({ language, body }));

/** The targets of links and images, outside code. */
export function linksOf(text) {
  const prose = text.replace(fenced, "").replace(/`[^`\n]*`/g, "");
  return [...prose.matchAll(/\]\(([^)\s]+)\)/g)].map(([, target]) => target);
}

/** As GitHub derives them from the headings. */
export function anchorsOf(text) {
  const headings = text.replace(fenced, "").matchAll(/^#+ (.*)$/gm);
  return [...headings].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
}

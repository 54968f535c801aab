import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { anchorsOf, linksOf, pagesLike, root } from "./markdown.ts";

const read = (path) => readFileSync(join(root, path), "utf8");
const pages = pagesLike("docs/**/*.md");

function relativeLinksOf(page) {
  const links = linksOf(read(page)).filter((link) => !/^[a-z]+:/.test(link));
  return links.map((link) => {
    const [path, anchor] = link.split("#");
    return { page, link, path: path ? join(dirname(page), path) : page, anchor };
  });
}

test("every relative link and anchor resolves", () => {
  const links = ["README.md", ...pages].flatMap(relativeLinksOf);
  const resolves = ({ path, anchor }) =>
    existsSync(join(root, path)) && (!anchor || anchorsOf(read(path)).includes(anchor));
  expect(links.length).toBeGreaterThan(100);
  expect(links.filter((link) => !resolves(link)).map(({ page, link }) => `${page}: ${link}`)).toEqual([]);
});

test("the README links to every page", () => {
  const linked = new Set(relativeLinksOf("README.md").map(({ path }) => path));
  expect(pages.filter((page) => !linked.has(page))).toEqual([]);
});

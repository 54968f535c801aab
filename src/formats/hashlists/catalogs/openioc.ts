import { quoted } from "../../../domain/index.ts";
import type { Outcome } from "../account.ts";
import type { Context } from "../containers/source.ts";
import { readHash } from "../hash-value.ts";
import { meaningOf } from "../labels.ts";
import type { Reading } from "../types.ts";
import { readElements, type XmlElement } from "../xml.ts";

// A service, a driver, a task and a module that a process has loaded are all files on disk.
const fileDigest =
  /^(?:(?:File|Driver)Item\/|ServiceItem\/(?:path|serviceDLL)|ProcessItem\/(?:SectionList\/MemorySection\/)?|TaskItem\/ActionList\/Action\/(?:ExecProgram|COM)|PersistenceItem\/(?:FileItem\/)?)(md5|sha1|sha256)(?:sum)?$/i;

/** OpenIOC 1.0 and 1.1. */
export function readOpenIoc(texts: AsyncIterable<string>, { account }: Context): Reading {
  function readItem({ attributes, children }: XmlElement): Outcome {
    const term = children.find(({ name }) => name === "Context")?.attributes.search ?? "";
    const content = children.find(({ name }) => name === "Content");
    const algorithm = fileDigest.exec(term)?.[1];
    if (!algorithm || !content) {
      if (meaningOf(term.slice(term.lastIndexOf("/") + 1)).kind === "digest") account.read(quoted(term), "not read");
      return `of type ${quoted(term)}`;
    }
    if (attributes.negate === "true" || /not$/i.test(attributes.condition ?? "")) return "that say what a file is not";
    account.read(quoted(term), "the file's digest");
    return readHash(content.text.trim(), content.line, algorithm);
  }
  const batches = readElements(texts, "IndicatorItem", (item, out) => account.take(readItem(item), out));
  return { format: "openioc", delta: false, batches };
}

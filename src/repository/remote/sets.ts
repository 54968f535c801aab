import { KnownGoodError, throwIfInterrupted } from "../../domain/index.ts";
import {
  checkedImport,
  type ImportOptions,
  type ImportResult,
  type ListSource,
  listOptionsOf,
  refusal,
  rowsMediaType,
  targetOfList,
} from "../../features/sets/index.ts";
import { isProblem, type ListProblem, type ListRow, openHashList } from "../../formats/hashlists/index.ts";
import { spool } from "../../runtime/scratch/index.ts";
import { lines, onThisMachine } from "./manifest.ts";
import type { Transport } from "./transport.ts";

/** The list is read here, because the files beside it may say that it is a bad set. Only its rows are sent. */
export async function remoteImport(
  server: Transport,
  source: ListSource,
  options: ImportOptions,
  scratchFolder: string,
): Promise<ImportResult> {
  checkedImport(options);
  await using list = await openHashList(source, listOptionsOf(options, scratchFolder));
  const target = targetOfList(source, list, options.name);
  const problems: ListProblem[] = [];
  let rows = 0;
  let invalid = 0;
  async function* manifest(): AsyncGenerator<Uint8Array> {
    yield lines([{ format: list.format, delta: list.delta, products: list.products }]);
    const described = new Set<string>();
    const brief = ({ line, sha256, sha1, md5, size, path, bad, deleted, cleared, product }: ListRow): object => {
      const known = product && described.has(product.key);
      if (product) described.add(product.key);
      return {
        line,
        sha256,
        sha1,
        md5,
        size,
        path,
        bad,
        deleted,
        cleared,
        product: known ? { key: product.key } : product,
      };
    };
    for await (const batch of list) {
      throwIfInterrupted(options.signal);
      for (const problem of batch.filter(isProblem)) {
        if (invalid++ < 1000) problems.push(problem);
        options.onProblem?.(problem);
      }
      const good = batch.filter((item): item is ListRow => !isProblem(item));
      rows += good.length;
      options.onProgress?.(rows);
      yield lines(good.map(brief));
    }
    yield lines([{ end: true }]);
  }
  await using file = await spool(scratchFolder, manifest());
  if (invalid > 0 && !options.skipInvalid) throw refusal(problems[0] as ListProblem, invalid);
  const result = await server.json("PUT /v1/sets/{name}", {
    params: { name: target.name },
    query: {
      tags: options.tags?.join(","),
      verdict: options.verdict,
      allowEmpty: options.allowEmpty,
      dryRun: options.dryRun,
      nameIsDefault: target.nameIsDefault,
      source: target.source && onThisMachine(target.source),
    },
    body: Bun.file(file.path),
    headers: { "content-type": rowsMediaType },
    signal: options.signal,
    slow: true,
  });
  if (result?.rows + result?.unhashed + result?.leftOut !== rows)
    throw new KnownGoodError("SERVER_UNAVAILABLE", "the server did not confirm the rows that were sent");
  return {
    ...result,
    invalid,
    problems,
    readAs: list.readAs,
    passedOver: list.passedOver,
    notes: [...list.notes, ...result.notes],
  };
}

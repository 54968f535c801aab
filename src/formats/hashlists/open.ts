import { stat } from "node:fs/promises";
import { Account } from "./account.ts";
import { readSource } from "./containers/detect.ts";
import { type Context, fileSource, streamSource, unreadable } from "./containers/source.ts";
import { namedFormat } from "./text/detect.ts";
import { badList, type HashList, type ListItem, type ListOptions, type Reading } from "./types.ts";

const hasColumns = /^(?:[ct]sv|xlsx|json|ndjson|powershell-(?:csv|table)|nsrl-.*|ilook)$/;

/**
 * Opens a file, a folder or a stream, and detects its format. When the input as a whole is unusable, this or the
 * iteration throws BAD_LIST or UNREADABLE: rows read up to then must not be taken for the list.
 */
export async function openHashList(
  input: string | AsyncIterable<Uint8Array>,
  options: ListOptions = {},
): Promise<HashList> {
  await using resources = new AsyncDisposableStack();
  const account = new Account();
  const context: Context = {
    ...options,
    resources: resources.use(new AsyncDisposableStack()),
    notes: [],
    account,
    depth: 0,
  };
  const mustBe = options.format !== undefined && !namedFormat(options.format);
  const { batches, ...facts } = await readInput(input, context);
  if (mustBe && facts.format !== options.format) throw badList(`the list is ${facts.format}, not ${options.format}`);
  if (options.column?.length && !hasColumns.test(facts.format))
    throw badList(`--column is for tables and JSON, but the list is ${facts.format}; --format csv reads it as a table`);
  const owned = resources.move();

  async function* iterate(): AsyncGenerator<ListItem[]> {
    await using _whileReading = owned;
    let isEmpty = true;
    for await (const batch of batches) {
      if (batch.length === 0) continue;
      isEmpty = false;
      yield batch;
    }
    const instead = isEmpty && !options.allowEmpty && account.whyEmpty();
    if (!instead) return;
    throw badList(`no file's MD5, SHA-1 or SHA-256 was found: ${instead}; if that is wrong, give --column or --format`);
  }
  const iterator = iterate();
  return {
    ...facts,
    notes: context.notes,
    readAs: account.readAs,
    passedOver: account.passedOver,
    [Symbol.asyncIterator]: () => iterator,
    [Symbol.asyncDispose]: async () => {
      await iterator.return(undefined);
      await owned.disposeAsync();
    },
  };
}

async function readInput(input: string | AsyncIterable<Uint8Array>, context: Context): Promise<Reading> {
  if (typeof input !== "string") return readSource(streamSource(input), context);
  const status = await stat(input).catch((error: unknown) => {
    throw unreadable(input, error);
  });
  if (status.isDirectory()) return (await import("./containers/folder.ts")).readFolder(input, context);
  const source = fileSource(input);
  // A pipe has a path, but can be read only once.
  return readSource(status.isFile() ? source : streamSource(source.open()), context);
}

import type { Database, WriteOptions } from "../database.ts";
import { Transaction } from "./transaction.ts";

class RollBack extends Error {}

/** A dry run: does the work in a real transaction, so that its result is the real one, and rolls it back. */
export async function rehearse<Result>(
  database: Database,
  work: (transaction: Transaction) => Promise<Result>,
  options?: WriteOptions,
): Promise<Result> {
  let result: Result | undefined;
  async function undone(transaction: Transaction): Promise<never> {
    result = await work(transaction);
    throw new RollBack();
  }
  await Transaction.run(database, undone, options).catch((error) => {
    if (!(error instanceof RollBack)) throw error;
  });
  return result as Result;
}

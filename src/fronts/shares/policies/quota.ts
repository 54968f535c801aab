import { oneAtATime } from "../../../domain/index.ts";
import { refusal } from "../vfs/errors.ts";
import type { OpenFile, ShareDriver, SharePath } from "../vfs/types.ts";
import { filesBelow } from "../vfs/walk.ts";

/** Files may also come and go behind the share's back. */
const recountMs = 60_000;

/** Refuses what would take the sum of the files' sizes past `quota` bytes. */
export function withQuota(driver: ShareDriver, quota: number): ShareDriver {
  const inTurn = oneAtATime();
  let used = 0;
  let countedAt = 0;
  /** What was freed is not subtracted. It is found by counting again, once the space is wanted. */
  let mayHaveShrunk = false;

  async function recountUnless(goodEnough: boolean): Promise<void> {
    if (Date.now() - countedAt < recountMs && (goodEnough || !mayHaveShrunk)) return;
    mayHaveShrunk = false;
    let sum = 0;
    for await (const { size } of filesBelow(driver, [])) sum += size;
    used = sum;
    countedAt = Date.now();
  }

  const freeing = <Result>(work: Promise<Result>): Promise<Result> =>
    work.finally(() => {
      mayHaveShrunk = true;
    });

  const growing = (file: OpenFile, path: SharePath, end: number, work: () => Promise<void>): Promise<void> =>
    inTurn(async () => {
      const growth = Math.max(0, end - (await file.stat()).size);
      if (growth > 0) await recountUnless(used + growth <= quota);
      if (growth > 0 && Math.max(end, used + growth) > quota)
        throw refusal("NO_SPACE", path, "does not fit in the quota");
      used += growth;
      await work();
    });

  return {
    ...driver,
    async open(path, options) {
      const opening = driver.open(path, options);
      const file = await (options?.truncate ? freeing(opening) : opening);
      return {
        ...file,
        write: (position, bytes) => growing(file, path, position + bytes.length, () => file.write(position, bytes)),
        truncate: (size) => freeing(growing(file, path, size, () => file.truncate(size))),
      };
    },
    remove: (path) => freeing(driver.remove(path)),
    rename: (from, to, options) => freeing(driver.rename(from, to, options)),
    space: () =>
      inTurn(async () => {
        await recountUnless(false);
        return { total: quota, free: Math.max(0, Math.min(quota - used, (await driver.space()).free)) };
      }),
  };
}

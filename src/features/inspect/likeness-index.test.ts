import { expect, test } from "bun:test";
import { FactReaders, LikenessIndex, type LikenessSnapshot } from "./index.ts";

const digest = Uint8Array.from({ length: 35 }, (_, at) => at);

test("a snapshot is used only while the log reaches back to it, and later changes are read", async () => {
  let saved: LikenessSnapshot | undefined;
  let log = [{ seq: 1, stamp: 1, topic: "files", firstId: 0, lastId: 0 }];
  let pagesRead = 0;
  let firstPage = Array.from({ length: 8000 }, (_, id) => id);
  const catalog = {
    logHead: async () => log.at(-1),
    changesAfter: async ({ seq, stamp }) => (log[seq - 1]?.stamp === stamp ? log.slice(seq) : undefined),
    storedPages: async () => [0, 1, 2, 3, 4, 5, 6],
    async likenessesIn([first]) {
      pagesRead++;
      const ids = first === 0 ? firstPage : Array.from({ length: 8000 }, (_, at) => first + at);
      return { ids, digests: digest.toHex().repeat(ids.length), notIndexed: 0 };
    },
  };
  async function searchInNewProcess() {
    pagesRead = 0;
    const snapshot = {
      load: async () => saved,
      async save(value) {
        saved = value;
      },
    };
    const readers = new FactReaders({ hashEngine: "auto", scratchFolder: "", threads: 1 });
    await using index = new LikenessIndex(catalog, readers, { snapshot });
    const { neighbours, coverage } = await index.nearest(digest, { count: 1, farthest: 0 }, {});
    return [neighbours[0]?.id, coverage.compared, pagesRead];
  }
  expect(await searchInNewProcess()).toEqual([0, 56_000, 7]);
  expect(await searchInNewProcess()).toEqual([0, 56_000, 0]);
  firstPage = [9];
  log.push({ seq: 2, stamp: 1, topic: "verdicts", firstId: 0, lastId: 7999 });
  expect(await searchInNewProcess()).toEqual([9, 48_001, 1]);
  log = [{ ...log[0], stamp: 2 }];
  expect(await searchInNewProcess()).toEqual([9, 48_001, 7]);
});

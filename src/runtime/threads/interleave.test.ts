import { expect, test } from "bun:test";
import { interleaved } from "./interleave.ts";

test("a report is answered only after the reader has dealt with it, and comes before its result", async () => {
  const log = [];
  async function* work(report) {
    await Promise.all(["a", "b"].map((name) => report(name).then(() => log.push(`answered ${name}`))));
    yield "result";
  }
  for await (const item of interleaved(work, () => log.push("stopped"))) {
    await Bun.sleep(1);
    log.push(`took ${item}`);
  }
  expect(log).toEqual(["took a", "answered a", "took b", "answered b", "took result"]);
});

test("a failure of the work reaches the reader", async () => {
  async function* work(report) {
    await report("a");
    yield await Promise.reject(new Error("the disk is full"));
  }
  await expect(Array.fromAsync(interleaved(work, () => undefined))).rejects.toThrow("the disk is full");
});

test("a reader that fails stops the work, refuses its reports and waits for it", async () => {
  const log = [];
  async function* work(report) {
    try {
      for (const name of ["a", "b"]) await report(name).catch(({ code }) => log.push(`${name}: ${code}`));
      yield "result";
    } finally {
      await Bun.sleep(1);
      log.push("ended");
    }
  }
  const read = async () => {
    for await (const item of interleaved(work, () => log.push("stopped"))) throw new Error(`cannot take ${item}`);
  };
  await expect(read()).rejects.toThrow("cannot take a");
  expect(log).toEqual(["stopped", "a: INTERRUPTED", "b: INTERRUPTED", "ended"]);
});

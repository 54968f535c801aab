import { expect, test } from "bun:test";
import { afterTest, rejection } from "../../../test/support/product.ts";
import { KnownGoodError } from "../../domain/index.ts";
import { ThreadPool } from "./index.ts";

function newPool(size) {
  const pool = new ThreadPool(new URL("./testing/worker.ts", import.meta.url), size);
  afterTest(() => pool.close());
  return { pool, call: (...args) => pool.run((thread) => thread.call(...args)) };
}

test("work is spread over as many threads as the pool may have", async () => {
  const { call } = newPool(3);
  expect(new Set(await Promise.all(Array.from({ length: 20 }, () => call("identify")))).size).toBe(3);
});

test("errors keep their code, and reports come in order and can end the call", async () => {
  const { call } = newPool(1);
  expect(await rejection(call("refuse"))).toMatchObject({ code: "UNREADABLE", message: "refused" });
  const heard = [];
  const hear = (number) => {
    if (heard.push(number) === 5) throw new KnownGoodError("DISK_FULL", "enough");
  };
  expect(await call("count", 3, hear)).toBe("done");
  expect((await rejection(call("count", 100, hear))).code).toBe("DISK_FULL");
  expect(heard).toEqual([1, 2, 3, 1, 2]);
});

test("a thread that dies fails its own call only, and is replaced", async () => {
  const { call } = newPool(1);
  const [died, next] = await Promise.all([rejection(call("die")), call("count", 0)]);
  expect([died.code, next]).toEqual(["INTERNAL", "done"]);
});

test("closing ends the calls that run, those that wait and those to come", async () => {
  const { pool, call } = newPool(1);
  const calls = [call("hang"), call("hang")].map(rejection);
  pool.close();
  const errors = await Promise.all([...calls, rejection(call("identify"))]);
  expect(errors.map(({ code }) => code)).toEqual(Array(3).fill("INTERRUPTED"));
});

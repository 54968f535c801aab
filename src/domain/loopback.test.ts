import { expect, test } from "bun:test";
import { isLoopback } from "./index.ts";

test("loopback is known in every spelling", () => {
  const hosts = [
    "localhost",
    "LocalHost.",
    "127.0.0.1",
    "127.255.0.9",
    "::1",
    "[::1]",
    "0:0:0:0:0:0:0:1",
    "::ffff:127.0.0.1",
    "[::FFFF:7f00:1]",
  ];
  expect(hosts.filter((host) => !isLoopback(host))).toEqual([]);
});

test("what only looks like loopback is not", () => {
  const hosts = [
    "",
    "localhost.example",
    "127.0.0.1.example",
    "127.0.0.256",
    "127.0.0.1/8",
    "128.0.0.1",
    "0.0.0.0",
    "::",
    "::2",
    "1::1",
    "::127.0.0.1",
    "::ffff:7f0:1",
    "::1]@example.org/[",
  ];
  expect(hosts.filter(isLoopback)).toEqual([]);
});

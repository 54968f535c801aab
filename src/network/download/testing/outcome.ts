import { join } from "node:path";
import { scratchFolder } from "../../../../test/support/scratch.ts";

export const newFile = () => join(scratchFolder(), "download");

/** The error of a promise that must reject. */
export const failureOf = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`expected a failure, got ${JSON.stringify(value)}`)),
    (error) => error,
  );

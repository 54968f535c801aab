import { test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";

/** `test` if the programs are installed. Otherwise the test is skipped by name, or fails in CI. */
export function testWith(...programs) {
  const missing = programs.filter((program) => !Bun.which(program)).join(", ");
  if (!missing) return test;
  if (!process.env.CI) return (name, body) => test.skip(`${name} (needs ${missing})`, body);
  return (name) =>
    test(name, () => {
      throw new Error(`CI must install ${missing}`);
    });
}

/** Public sample files that are kept outside the project. */
export const samples = process.env.KNOWNGOOD_TEST_SAMPLES ?? join(import.meta.dir, "../../../shared/samples");

const testWithFolder = (folder) =>
  existsSync(folder) ? test : (name, body) => test.skip(`${name} (needs the outside samples)`, body);

export const testWithSamples = testWithFolder(samples);
/** These samples are not public, so someone may have all the others and lack them. */
export const testWithRecordings = testWithFolder(join(samples, "recorded"));

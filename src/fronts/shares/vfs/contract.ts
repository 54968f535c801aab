import { deepStrictEqual as equal, rejects } from "node:assert";
import type { OpenOptions, ShareDriver, ShareErrorCode } from "./types.ts";

export interface DriverContract {
  /** The test runner's function that declares a test. */
  test(name: string, body: () => Promise<void>): unknown;
  /** A new driver that holds exactly these files, given as path and text. */
  create(files: Record<string, string>): ShareDriver | Promise<ShareDriver>;
  writable: boolean;
}

type Checks = Record<string, (driver: ShareDriver) => Promise<void>>;

const files = { "a.txt": "0123456789", "Docs/b": "b", "Docs/c ü": "c", "Docs/deep/d": "d" };
const creating: OpenOptions = { write: true, create: "always" };
const fails = (attempt: Promise<unknown>, ...codes: ShareErrorCode[]) =>
  rejects(attempt, (error: { code: ShareErrorCode }) => codes.includes(error.code));
const namesIn = (driver: ShareDriver, path: string[], after?: string) =>
  Array.fromAsync(driver.list(path, after), ({ name }) => name);

async function textOf(driver: ShareDriver, ...path: string[]): Promise<string> {
  const file = await driver.open(path);
  const bytes = await file.read(0, 100);
  await file.close();
  return Buffer.from(bytes).toString();
}

const reading: Checks = {
  async "describes files and folders, found in any case"(driver) {
    const { name, size, isFolder } = await driver.stat(["A.TXT"]);
    equal({ name, size, isFolder }, { name: "a.txt", size: 10, isFolder: false });
    equal([(await driver.stat([])).isFolder, (await driver.stat(["docs", "DEEP"])).isFolder], [true, true]);
    equal(await textOf(driver, "docs", "C Ü"), "c");
  },
  async "lists in a stable order, and resumes past any name"(driver) {
    const names = await namesIn(driver, ["Docs"]);
    equal(names.toSorted(), ["b", "c ü", "deep"]);
    for (const [at, name] of names.entries()) equal(await namesIn(driver, ["Docs"], name), names.slice(at + 1));
  },
  async "reads ranges in any order and at once, short only at the end"(driver) {
    const file = await driver.open(["a.txt"]);
    const pieces = await Promise.all([6, 0, 3, 9, 10, 50].map((position) => file.read(position, 3)));
    equal(
      pieces.map((bytes) => Buffer.from(bytes).toString()),
      ["678", "012", "345", "9", "", ""],
    );
    await fails(file.write(0, Buffer.from("x")), "DENIED");
    await file.close();
  },
  async "names what is wrong with a path"(driver) {
    await fails(driver.stat(["nothing"]), "NOT_FOUND");
    await fails(driver.open(["nothing", "b"]), "NOT_FOUND");
    await fails(namesIn(driver, ["nothing"]), "NOT_FOUND");
    await fails(namesIn(driver, ["a.txt"]), "NOT_A_FOLDER");
    await fails(driver.stat(["a.txt", "b"]), "NOT_A_FOLDER");
    await fails(driver.open(["Docs"]), "IS_A_FOLDER");
    for (const path of [["Docs", "..", "a.txt"], ["Docs/b"], [""]])
      await fails(driver.stat(path), "BAD_NAME", "NOT_FOUND");
  },
};

const refusing: Checks = {
  async "refuses every change"(driver) {
    equal((await driver.stat(["a.txt"])).writable, false);
    for (const options of [{ write: true }, { truncate: true }]) await fails(driver.open(["a.txt"], options), "DENIED");
    await fails(driver.open(["new"], { create: "if-missing" }), "DENIED");
    await fails(driver.makeFolder(["new"]), "DENIED");
    await fails(driver.remove(["a.txt"]), "DENIED");
    await fails(driver.rename(["a.txt"], ["new"], { replace: true }), "DENIED");
    await fails(driver.setModified(["a.txt"], new Date(0)), "DENIED");
    equal(await textOf(driver, "a.txt"), files["a.txt"]);
  },
};

const writing: Checks = {
  async "takes writes in any order, and cuts"(driver) {
    const file = await driver.open(["new"], creating);
    await Promise.all([file.write(3, Buffer.from("def")), file.write(0, Buffer.from("abc"))]);
    await file.truncate(5);
    await file.flush();
    equal((await file.stat()).size, 5);
    await file.close();
    equal(await textOf(driver, "new"), "abcde");
  },
  async "creates and empties only as asked"(driver) {
    await fails(driver.open(["A.txt"], creating), "EXISTS");
    await fails(driver.open(["new"], { write: true }), "NOT_FOUND");
    await fails(driver.open(["nothing", "new"], creating), "NOT_FOUND");
    await (await driver.open(["a.txt"], { write: true, create: "if-missing" })).close();
    equal(await textOf(driver, "a.txt"), files["a.txt"]);
    await (await driver.open(["a.txt"], { write: true, truncate: true })).close();
    equal(await textOf(driver, "a.txt"), "");
  },
  async "makes and removes folders"(driver) {
    await driver.makeFolder(["new"]);
    await fails(driver.makeFolder(["NEW"]), "EXISTS");
    await fails(driver.remove(["Docs", "deep"]), "NOT_EMPTY");
    await fails(driver.remove([]), "DENIED");
    await driver.remove(["Docs", "deep", "d"]);
    await driver.remove(["Docs", "deep"]);
    await fails(driver.stat(["Docs", "deep"]), "NOT_FOUND");
  },
  async "renames, replaces only when asked, and keeps open files usable"(driver) {
    const file = await driver.open(["Docs", "b"]);
    await fails(driver.rename(["Docs", "b"], ["a.txt"], { replace: false }), "EXISTS");
    await fails(driver.rename(["Docs"], ["Docs", "deep", "in"], { replace: false }), "DENIED");
    await driver.rename(["Docs"], ["Moved"], { replace: false });
    await driver.rename(["Moved", "b"], ["a.txt"], { replace: true });
    await driver.rename(["a.txt"], ["A.txt"], { replace: false });
    equal((await driver.stat(["a.txt"])).name, "A.txt");
    equal([await textOf(driver, "A.txt"), await textOf(driver, "Moved", "deep", "d")], ["b", "d"]);
    equal(Buffer.from(await file.read(0, 5)).toString(), "b");
    await file.close();
  },
};

/** Declares the tests that every driver must pass. */
export function driverContract({ test, create, writable }: DriverContract): void {
  for (const [name, check] of Object.entries({ ...reading, ...(writable ? writing : refusing) }))
    test(name, async () => check(await create(files)));
}

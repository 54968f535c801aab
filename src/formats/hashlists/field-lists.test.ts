import { expect } from "bun:test";
import { join } from "node:path";
import { samples, testWithSamples } from "../../../test/support/needs.ts";
import { readAll } from "./testing/lists.ts";

testWithSamples("the 43 lists from the field give their files' digests, and no other hex", async () => {
  const folder = join(samples, "field-lists");
  const cases = Object.entries(await Bun.file(join(folder, "expected.json")).json());
  expect(cases).toHaveLength(43);
  const found = {};
  const wanted = {};
  for (const [name, { mustRead, mustNotRead, mustBeBad = [], names = [] }] of cases) {
    const list = await readAll(join(folder, name), { forImport: true }).catch((error) => error);
    const digestsOf = (rows) => rows.flatMap(({ md5, sha1, sha256 }) => [md5, sha1, sha256]);
    wanted[name] =
      mustRead.length === 0 ? "BAD_LIST" : { problems: [], read: mustRead, misread: [], bad: mustBeBad, names };
    found[name] = list.code ?? {
      problems: list.problems,
      read: mustRead.filter((hex) => digestsOf(list.rows).includes(hex)),
      misread: mustNotRead.filter((hex) => digestsOf(list.rows).includes(hex)),
      bad: mustBeBad.filter((hex) => digestsOf(list.rows.filter(({ bad }) => bad)).includes(hex)),
      names: names.filter((path) => list.rows.some((row) => row.path === path)),
    };
  }
  expect(found).toEqual(wanted);
});

import { describe, expect, test } from "bun:test";
import { codeOf, fronts, verdictsOf } from "../harvest/support.ts";
import { listOf } from "../sets/support.ts";
import { commandLine, digestsOf, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";

const zeros = [32, 40, 64].map((length) => "0".repeat(length));
const blanks = ["", "\n", "\r\n", "\r"];
const checked = async (repo, content) => (await Array.fromAsync(repo.check(scratchFolder({ file: content }))))[0];

describe.each(fronts)("through %s", (_, repository) => {
  test("a row with the right SHA-256 condemns the file, whatever its MD5", async () => {
    const repo = await repository();
    const wrong = digestsOf("another file").md5;
    await repo.import(listOf("sha256,md5", `${sha256("a")},${wrong}`), { name: "feed", verdict: "bad" });
    expect(await checked(repo, "a")).toMatchObject({ verdict: "bad", matchedBy: "sha256", sets: ["feed"] });
    await repo.add(scratchFolder({ a: "a", b: "another file" }));
    expect(await repo.verdicts(Object.values(digestsOf("a")))).toEqual(["bad", "bad", "bad"]);
    expect([(await checked(repo, "a")).verdict, (await checked(repo, "another file")).verdict]).toEqual([
      "bad",
      "good",
    ]);
    const exported = `${scratchFolder()}/allow.sha1`;
    await repo.export(exported, { format: "sha1sum" });
    expect(await Bun.file(exported).text()).toBe(`${digestsOf("another file").sha1}  b\n`);
    await repo.tag(sha256("a"), { verdict: "good" });
    expect((await checked(repo, "a")).verdict).toBe("good");
  });

  test("all zeros is never a digest", async () => {
    const repo = await repository();
    const { md5 } = digestsOf("a");
    const result = await repo.import(listOf(zeros[0], md5), { verdict: "good" });
    expect(result).toMatchObject({ rows: 1, unhashed: 1, notes: [expect.stringContaining("all zeros")] });
    expect(await repo.verdicts(zeros)).toEqual(["invalid", "invalid", "invalid"]);
    const answers = await repo.lookup([zeros[0], { md5: zeros[0] }, { sha1: zeros[1], md5 }]);
    expect(answers.map(({ verdict, error }) => verdict ?? error.code)).toEqual(["BAD_DIGEST", "BAD_DIGEST", "good"]);
    expect(await codeOf(repo.tag(zeros[0], { verdict: "good" }))).toBe("BAD_DIGEST");
    expect(await codeOf(repo.import(listOf(zeros[2])))).toBe("BAD_LIST");
  });

  test("a feed or folder never condemns the empty file or a lone line end", async () => {
    const repo = await repository();
    await repo.add(scratchFolder(Object.fromEntries(blanks.entries())));
    const hashes = blanks.flatMap((text) => Object.values(digestsOf(text)));
    const feed = await repo.import(listOf(...hashes, sha256("mal")), { name: "feed", verdict: "bad" });
    expect(feed).toMatchObject({
      rows: 1,
      members: 1,
      leftOut: 12,
      notes: [expect.stringContaining("left out the empty file")],
    });
    await repo.import(listOf(JSON.stringify({ sha256: sha256("mal"), md5: digestsOf("").md5 })), {
      name: "failed to read",
      verdict: "bad",
    });
    const folder = await repo.add(scratchFolder({ ...blanks, sample: "sample" }), { verdict: "bad" });
    expect(folder.packages[0].notes).toEqual([
      expect.stringContaining("left out the empty file or a lone line end 4 times"),
    ]);
    await repo.tag(folder.packages[0].name, { verdict: "bad", members: true });
    expect(await repo.verdicts(hashes)).toEqual(hashes.map(() => "good"));
    expect(await verdictsOf(repo, "mal", "sample")).toEqual(["bad", "bad"]);
  });

  test("counts are true of files, also where kin records answer", async () => {
    const repo = await repository();
    const { sha256, md5 } = digestsOf("a");
    expect(await repo.import(listOf(md5), { name: "weak" })).toMatchObject({ newFiles: 1 });
    expect((await repo.add(scratchFolder({ a: "a" }), { package: "a:a:1" })).packages).toMatchObject([
      { newFiles: 0, verdictChanges: [{ from: "known", to: "good", count: 1 }] },
    ]);
    expect(await repo.import(listOf(sha256), { name: "strong" })).toMatchObject({ newFiles: 0, verdictChanges: [] });
    expect(await repo.remove("strong")).toMatchObject({ forgotten: 0, verdictChanges: [] });
    expect(await repo.remove("a:a:1")).toMatchObject({
      forgotten: 0,
      verdictChanges: [{ from: "good", to: "known", count: 1 }],
    });
    expect(await repo.remove("weak")).toMatchObject({ forgotten: 1 });
  });
});

test("the index and the compatible routes take zeros for malformed, and nothing else that has many", async () => {
  const server = await commandLine().serve();
  await server.indexReady();
  const nearly = zeros.flatMap((hash) => [...hash].map((_, at) => `${hash.slice(0, at)}1${hash.slice(at + 1)}`));
  const { verdicts } = await server.json("/v1/verdicts", { json: { hashes: [...zeros, ...nearly] } });
  expect(verdicts).toEqual([...zeros.map(() => "invalid"), ...nearly.map(() => "unknown")]);
  expect((await server.json("/readyz")).answeredBy.catalog).toBe(0);
  for (const path of [
    `/v1/verdicts/${zeros[2]}`,
    `/lookup/md5/${zeros[0]}`,
    `/rs/level-0/files/isKnownGood/${zeros[1]}`,
  ])
    expect([path, (await server.request(path)).status]).toEqual([path, 400]);
});

test("a file that becomes good is reported, even if a good row had its SHA-256 beside a wrong MD5", async () => {
  const repo = await opened();
  const folder = scratchFolder({ file: "c" });
  const row = { sha256: digestsOf("c").sha256, md5: digestsOf("other").md5 };
  await repo.import(listOf(JSON.stringify(row)), { verdict: "good" });
  expect(await Array.fromAsync(repo.check(folder))).toMatchObject([{ verdict: "unknown" }]);
  expect((await repo.add(folder)).verdictChanges).toEqual([{ from: "unknown", to: "good", count: 1 }]);
});

test("a clean that was struck from a file stays struck while the file is away, even through a collection", async () => {
  const repo = await opened();
  const addAgain = (files) => repo.add(scratchFolder(files), { package: "a:b:1" });
  await addAgain({ doubted: "doubted", kept: "kept" });
  await repo.tag(sha256("doubted"), { remove: ["clean"] });
  await addAgain({ kept: "kept" });
  await Bun.sleep(5);
  await repo.tag(sha256("kept"), { add: ["later"] });
  for (const _ of ["bytes", "records"]) await repo.gc({ logHours: 0 });
  await addAgain({ doubted: "doubted", kept: "kept" });
  expect(await verdictsOf(repo, "doubted", "kept")).toEqual(["known", "good"]);
});

/** A project that uses each of the package's entries. */
export const consumerFiles = {
  "tsconfig.json": JSON.stringify({
    compilerOptions: {
      strict: true,
      target: "esnext",
      module: "nodenext",
      types: ["bun"],
      skipLibCheck: true,
      noEmit: true,
    },
  }),
  "release/tool": "released",
  "main.ts": `
    import { KnownGoodError, open, type Verdict } from "knowngood";
    import { edgeHandler } from "knowngood/edge";
    import { type AccessRule, localFolder, type ShareDriver } from "knowngood/shares";
    import { parseSmbUrl } from "knowngood/smb";

    await using repo = await open({ data: "./data" });
    await repo.add("./release", { package: "acme:editor:2.1" });
    const [answer] = await repo.lookup([new Bun.CryptoHasher("sha256").update("released").digest("hex")]);
    const verdicts: (Verdict | undefined)[] = [answer.verdict];
    for await (const file of repo.check("./release")) verdicts.push(file.verdict);
    await using server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: repo.fetch });
    const home = await (await fetch(server.url)).text();
    const style = home.split('"').find((text) => text.endsWith("/style.css"));
    const asset = (await fetch(server.url.origin + style)).status;
    const share: string | undefined = parseSmbUrl("smb://alice@host/files/a").share;
    const edge = edgeHandler({ catalog: server.url.origin, logLevel: "off" });
    const refused: number = (await edge(new Request("http://edge.test/v1/vendors"))).status;
    const driver: ShareDriver = await localFolder("./release");
    const names = (await Array.fromAsync(driver.list([]))).map(({ name }) => name);
    console.log(JSON.stringify({ verdicts, asset, share, refused, names }));

    // If the types had decayed to any, these would not be errors.
    export async function mistakes(error: KnownGoodError) {
      // @ts-expect-error
      await repo.add("x", { verdict: "fine" });
      // @ts-expect-error
      await open({ port: "eighty" });
      // @ts-expect-error
      answer.verdict === "fine";
      // @ts-expect-error
      error.code === "NO_SUCH_CODE";
      // @ts-expect-error
      edgeHandler({ catalog: 1 });
      // @ts-expect-error
      parseSmbUrl(1);
      // @ts-expect-error
      const rule: AccessRule = 1;
    }`,
  "driver.test.ts": `
    import { test } from "bun:test";
    import { mkdtempSync } from "node:fs";
    import { lookupContract, shareDriverContract } from "knowngood/contracts";
    import { localFolder } from "knowngood/shares";

    lookupContract("mine", (catalog) => ({ cautionsOf: (digests) => catalog.cautionsOf(digests) }));

    shareDriverContract({
      test,
      writable: true,
      async create(files) {
        const folder = mkdtempSync("share-");
        for (const [path, text] of Object.entries(files)) await Bun.write(folder + "/" + path, text);
        return localFolder(folder);
      },
    });`,
};

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { testWith } from "../../../test/support/needs.ts";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { startOrigin } from "./testing/origin.ts";
import { newFile } from "./testing/outcome.ts";
import { run } from "./testing/run.ts";

/** In a process of its own, because proxies and trusted certificates come from the environment. */
async function downloadWith(env, allowedHosts, ...urls) {
  const script = `
    import { createDownloader } from ${JSON.stringify(join(import.meta.dir, "index.ts"))};
    const [allowedHosts, urls, file] = ${JSON.stringify([allowedHosts, urls, newFile()])};
    const resolve = async () => ["127.0.0.1"];
    const downloader = createDownloader({ allowedHosts: allowedHosts ?? undefined, resolve, attempts: 2 });
    for (const url of urls) {
      console.log(await downloader.download({ url }, file).then(() => Bun.file(file).text(), (error) => error.message));
    }`;
  return (await run([process.execPath, "-e", script], { env })).toString().trim().split("\n");
}

test("a guarded download goes to the checked address under its own name, past any proxy", async () => {
  await using origin = await startOrigin();
  await using proxy = await startOrigin();
  const url = origin.publish("/a b", "direct");
  proxy.publish(url, "proxied");
  const env = { http_proxy: proxy.url, HTTP_PROXY: proxy.url, ALL_PROXY: proxy.url };
  expect(await downloadWith(env, ["127.0.0.1"], `http://files.test:${origin.port}/a%20b?c=d`)).toEqual(["direct"]);
  expect(origin.requests).toMatchObject([{ url: "/a%20b?c=d", headers: { host: `files.test:${origin.port}` } }]);
  expect(proxy.requests).toEqual([]);
  expect(await downloadWith(env, undefined, url)).toEqual(["proxied"]);
});

testWith("openssl")("the certificate is checked against the name, not the address", async () => {
  const folder = scratchFolder();
  const keyOptions = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", "key"];
  const names = ["-subj", "/CN=files.test", "-addext", "subjectAltName=DNS:files.test,IP:127.0.0.1"];
  await run(["openssl", "req", "-x509", ...keyOptions, ...names, "-out", "cert"], { cwd: folder });
  const [cert, key] = ["cert", "key"].map((name) => readFileSync(join(folder, name)));
  await using origin = await startOrigin({ tls: { cert, key } });
  origin.publish("/a", "secure");
  const urls = ["files.test", "other.test", "127.0.0.1"].map((host) => `https://${host}:${origin.port}/a`);

  expect(await downloadWith({ NODE_EXTRA_CA_CERTS: join(folder, "cert") }, ["127.0.0.1"], ...urls)).toEqual([
    "secure",
    `cannot download ${urls[1]}: the TLS certificate was rejected (ERR_TLS_CERT_ALTNAME_INVALID)`,
    "secure",
  ]);
  expect(await downloadWith({}, ["127.0.0.1"], urls[0])).toEqual([
    `cannot download ${urls[0]}: the TLS certificate was rejected (DEPTH_ZERO_SELF_SIGNED_CERT)`,
  ]);
  expect(origin.requests).toHaveLength(2);
  expect(origin.requests[0].serverName).toBe("files.test");
});

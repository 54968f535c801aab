import { describe, expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { debOf } from "../../src/formats/unpack/testing/makers.ts";
import { testWith } from "../support/needs.ts";
import { commandLine, digestsOf, eventually, opened, sha256 } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { certificate, client, fileWith, rawFtp, tomlFile } from "./support.ts";

const program = randomBytes(3_000_000);

async function product({ toml = "", tls = false, flags = [] } = {}) {
  const repo = await opened();
  await repo.add(scratchFolder({ "bin/editor": program, "Grüße 日本.txt": "hello", empty: "" }), {
    package: "acme:editor:2.1",
  });
  await repo.add(scratchFolder({ virus: "virus" }), { package: "evil:kit:1", verdict: "bad" });
  for (const role of ["lookup", "read", "submit"]) await repo.users.add({ name: role, role, password: "secret" });
  await repo.close();
  const { cert, key } = tls ? certificate() : {};
  const env = { KNOWNGOOD_SHARES: tomlFile(toml), ...(tls && { KNOWNGOOD_TLS_CERT: cert, KNOWNGOOD_TLS_KEY: key }) };
  const kg = commandLine(repo.data);
  const server = await kg.serve(["--ftp-port", 0, ...flags], { env });
  const root = `ftp://127.0.0.1:${server.ftpPort}`;
  const curl = (user, path, ...more) =>
    client(
      "curl",
      "-sS",
      "-u",
      `${user}:secret`,
      ...(tls ? ["--ssl-reqd", "--cacert", cert] : []),
      ...more,
      `${root}/${encodeURI(path)}`,
    );
  const security = tls
    ? `set ftp:ssl-force yes; set ftp:ssl-protect-data yes; set ssl:ca-file ${cert}`
    : "set ftp:ssl-allow no";
  const lftp = (user, script) =>
    client(
      "lftp",
      "-c",
      `set cmd:fail-exit yes; set net:max-retries 1; ${security}; open -u ${user},secret ${root}; ${script}`,
    );
  return { kg, server, root, curl, lftp };
}

const clients = {
  curl: ({ curl }) => ({
    list: (user, path) => curl(user, `${path}/`, "--list-only"),
    get: (user, path) => curl(user, path),
    put: (user, file, folder) => curl(user, `${folder}/`, "-T", file),
  }),
  lftp: ({ lftp }) => ({
    list: (user, path) => lftp(user, `cd "/${path}"; cls -1`),
    async get(user, path) {
      const copy = fileWith("copy", "");
      const { status, stderr } = await lftp(user, `get -e "/${path}" -o ${copy}`);
      const bytes = status === 0 ? readFileSync(copy) : "";
      return { status, stderr, bytes, stdout: bytes.toString() };
    },
    put: (user, file, folder) => lftp(user, `set xfer:use-temp-file yes; cd /${folder}; put ${file}`),
  }),
};

const linesOf = ({ stdout, stderr }) =>
  (stderr + stdout)
    .split(/\/?\r?\n/)
    .filter(Boolean)
    .sort();

describe.each([
  ["curl", false],
  ["curl", true],
  ["lftp", false],
  ["lftp", true],
])("%s, with TLS %p", (name, tls) => {
  testWith(
    name,
    "openssl",
    "dpkg-deb",
  )("lists, downloads, drops a package, and is refused what is denied", async () => {
    const toml = `ftp.require_tls = ${tls}\n[shares.closed]\nsubtree = "packages"\nrules = [{ protocol = "ftp", access = "none" }]`;
    const running = await product({ toml, tls });
    const { list, get, put } = clients[name](running);
    const editor = "knowngood/packages/acme/editor/2.1";
    expect(linesOf(await list("read", ""))).toEqual(["knowngood"]);
    expect(linesOf(await list("read", editor))).toEqual(["Grüße 日本.txt", "bin", "empty"]);
    expect(sha256((await get("read", `${editor}/bin/editor`)).bytes)).toBe(sha256(program));
    expect(await get("read", `${editor}/empty`)).toMatchObject({ status: 0, stdout: "" });
    expect((await get("read", `${editor}/Grüße 日本.txt`)).stdout).toBe("hello");
    expect(sha256((await get("read", `knowngood/by-hash/${digestsOf(program).md5}`)).bytes)).toBe(sha256(program));

    const tool = randomBytes(2_000_000);
    const deb = debOf({ "usr/bin/tool": tool }, { compression: "none" });
    for (const refused of [
      () => put("read", deb, "knowngood/inbox"),
      () => put("submit", deb, editor),
      () => get("lookup", `${editor}/bin/editor`),
      () => get("nobody", `${editor}/bin/editor`),
      () => get("anonymous", `${editor}/bin/editor`),
      () => get("submit", "closed/acme/editor/2.1/bin/editor"),
      () => get("submit", `knowngood/by-hash/${sha256("virus")}`),
    ]) {
      const { status, stdout, stderr } = await refused();
      expect([status > 0, stdout, stderr]).toEqual([true, "", expect.stringMatching(/5[35]0|denied|does not exist/)]);
    }

    expect(await put("submit", deb, "knowngood/inbox")).toMatchObject({ status: 0, stderr: "" });
    const jobs = async () => (await running.kg.ok("jobs", "list", "--json")).items;
    await eventually(async () => (await jobs())[0].state === "finished");
    expect(await jobs()).toMatchObject([{ owner: "submit", packages: ["debian:hello:2.10-3:linux:amd64"] }]);
    expect(await running.kg.verdicts(sha256(tool))).toEqual(["known"]);
    const member = "knowngood/packages/debian/hello/2.10-3,linux,amd64/usr/bin/tool";
    expect(sha256((await get("read", member)).bytes)).toBe(sha256(tool));
    if (tls) expect(await (await rawFtp(running.server.ftpPort)).say("USER submit")).toMatch(/^530 TLS is required/);
  });
});

testWith("curl", "lftp")(
  "transfers resume, a folder share is mirrored, and the debug log has no password",
  async () => {
    const folder = scratchFolder({ half: program.subarray(0, 1000) });
    const toml = `[ftp]\ndebug = true\nanonymous = "read"\n[shares.work]\nfolder = "${folder}"\naccess = "write"`;
    const { curl, lftp, server } = await product({ toml });
    const copy = fileWith("copy", program.subarray(0, 123_456));
    await curl("anonymous", `knowngood/by-hash/${sha256(program)}`, "--disable-epsv", "-C", "-", "-o", copy);
    expect(sha256(readFileSync(copy))).toBe(sha256(program));
    expect((await curl("anonymous", "work/new", "-T", copy)).stderr).toContain("550");
    await curl("submit", "work/half", "-C", "-", "-T", copy);
    expect(sha256(readFileSync(join(folder, "half")))).toBe(sha256(program));

    const [source, back] = [scratchFolder({ "a b/ü": "one", gone: "two" }), scratchFolder()];
    const script = `cd /work; mirror -R ${source} tree; mv tree/gone tree/moved; rm half; mirror . ${back}`;
    expect(await lftp("submit", script)).toMatchObject({ status: 0, stderr: "" });
    expect([...new Bun.Glob("**").scanSync(back)].sort()).toEqual(["tree/a b/ü", "tree/moved"]);
    const { log, status } = await server.stop();
    expect([status, log.includes('"verb":"RNTO"'), log.includes("secret")]).toEqual([0, true, false]);
  },
);

testWith("curl")("a client that is killed, aborts or sends too little makes no job", async () => {
  const { kg, server, root } = await product();
  const ftp = await rawFtp(server.ftpPort, "submit", "secret");
  const size = (name) => ftp.say(`SIZE /knowngood/inbox/${name}`);
  const curl = Bun.spawn(["curl", "-s", "-u", "submit:secret", "-T", "-", `${root}/knowngood/inbox/killed`], {
    stdin: "pipe",
  });
  curl.stdin.write(program);
  await curl.stdin.flush();
  await eventually(async () => /^213 [1-9]/.test(await size("killed")));
  curl.kill("SIGKILL");
  await eventually(async () => (await size("killed")).startsWith("550"));

  let data = await ftp.data();
  expect(await ftp.status("STOR /knowngood/inbox/aborted")).toBe(150);
  data.end("the first half");
  expect([await ftp.status(Buffer.from("\xff\xf4\xff\xf2ABOR", "latin1")), await ftp.status()]).toEqual([426, 226]);
  data = await ftp.data();
  await ftp.say("ALLO 100");
  await ftp.say("STOR /knowngood/inbox/short");
  data.end("less than announced");
  expect(await ftp.reply()).toBe("426 Only 19 of the 100 bytes came");
  expect((await kg.ok("jobs", "list", "--json")).items).toEqual([]);
});

testWith("curl")("a read-only server takes nothing, and damaged content is an error", async () => {
  const { kg, curl, server } = await product({ flags: ["--readonly"] });
  expect((await curl("submit", "knowngood/inbox/", "-T", fileWith("a", "a"))).stderr).toContain("550");
  const hash = sha256("hello");
  writeFileSync(join(kg.data, "store", hash.slice(0, 2), hash.slice(2)), "jello");
  const ftp = await rawFtp(server.ftpPort, "read", "secret");
  await ftp.data();
  expect(await ftp.say(`RETR /knowngood/by-hash/${hash}`)).toMatch(/^451 .* is damaged/);
});

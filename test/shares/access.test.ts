import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { loadSharesConfig } from "../../src/fronts/shares/config.ts";
import { serveShares } from "../../src/fronts/shares/index.ts";
import { localFolder } from "../../src/fronts/shares/public.ts";
import { newDataFolder, rejection } from "../support/product.ts";
import { scratchFolder } from "../support/scratch.ts";
import { codeOf, namesIn, put, rawFtp, sharesOf, tomlFile, visitor } from "./support.ts";

const accessOf = async (host, who) =>
  Object.fromEntries((await host.sharesFor(who)).map(({ name, access }) => [name, access]));
const nobody = (protocol, address = "127.0.0.1") => ({ protocol, address });

test("without a config, the role decides, and NFS serves loopback only", async () => {
  const { host } = await sharesOf();
  for (const [who, knowngood] of [
    [visitor("a", "lookup"), undefined],
    [visitor("a", "read"), "read"],
    [visitor("a", "submit"), "write"],
    [nobody("ftp"), undefined],
    [nobody("smb"), undefined],
    [nobody("nfs", "::ffff:127.0.0.1"), "write"],
    [nobody("nfs", "10.0.0.1"), undefined],
    [nobody("nfs", ""), undefined],
  ])
    expect([who, await accessOf(host, who)]).toEqual([who, { knowngood }]);
  expect([
    await codeOf(host.mount(nobody("ftp"), "KNOWNGOOD")),
    await codeOf(host.mount(visitor("a"), "other")),
  ]).toEqual(["DENIED", "NOT_FOUND"]);
});

test("the example config loads, and its rules hold", async () => {
  const { host } = await sharesOf("", { shares: join(import.meta.dir, "../../config/shares.toml") });
  const usual = { knowngood: "write", debian: "read" };
  for (const [who, expected] of [
    [visitor("carl"), usual],
    [visitor("ANALYST"), { ...usual, malware: "read" }],
    [visitor("analyst", "lookup"), {}],
    [visitor("analyst", "submit", { protocol: "ftp" }), usual],
    [visitor("analyst", "submit", { domain: "guests" }), { malware: "read" }],
    [nobody("nfs", "10.20.3.4"), { knowngood: "read", debian: "read" }],
    [nobody("nfs", "fd00:20::5"), { knowngood: "read", debian: "read" }],
    [nobody("nfs", "10.21.3.4"), {}],
  ])
    expect([who, await accessOf(host, who)]).toEqual([who, expected]);
});

test("a rule without an address does not open NFS to the network", async () => {
  const { host } = await sharesOf(`rules = [{ protocol = "nfs", access = "read" }]`);
  expect([await accessOf(host, nobody("nfs", "10.0.0.1")), await accessOf(host, nobody("nfs"))]).toEqual([
    {},
    { knowngood: "read" },
  ]);
});

test("each user has a home of their own, under the share's policies", async () => {
  const homes = scratchFolder();
  const { mount, host } = await sharesOf(`shares.home = { homes = "${homes}", quota_mb = 1, retention_days = 1 }`);
  const ann = await mount("home", visitor("Ann", "read"));
  await put(ann, "a", "a");
  expect([await codeOf(put(ann, "big", Buffer.alloc(2 ** 20))), await codeOf(ann.remove(["a"]))]).toEqual([
    "NO_SPACE",
    "DENIED",
  ]);
  expect([await namesIn(await mount("home", visitor("bob"))), await codeOf(mount("home", nobody("nfs")))]).toEqual([
    [],
    "DENIED",
  ]);
  expect(readdirSync(homes).sort()).toEqual(["ann", "bob"]);
  const [whole, home] = await host.sharesFor(visitor("bob"));
  expect([home.isPersonal(["a"]), whole.isPersonal(["Inbox", "a"]), whole.isPersonal(["packages"])]).toEqual([
    true,
    true,
    false,
  ]);
});

test.each([
  ["smb.require_signing = 3", /^smb.require_signing in .* expects true or false, not 3/],
  ["ftp.passive_ports = '9-1'", /^ftp.passive_ports in .* expects a range of ports/],
  ["nfs.debgu = true", /^nfs.debgu in .* is not a setting; the settings there are debug/],
  ["rules = [{ user = 'a' }]", /^rules\[1\].access in .* is missing/],
  ["shares.a = { match = 'a', rules = [{ address = '10.0.0.0/40' }] }", /^shares.a.rules\[1\].address .* a subnet/],
  ["shares.a = { match = '(a' }", /^shares.a.match .* expects a tag expression/],
  ["shares.a = { subtree = 'packages/../inbox' }", /^shares.a.subtree .* expects a path/],
  ["shares.a = {}", /^shares.a in .* expects exactly one of/],
  ["shares.'IPC$' = { match = 'a' }", /expects a name/],
  ["shares.knowngood.trash = true", /^shares.knowngood.trash .* expects a share with folder/],
])("the config %s is refused", async (toml, message) => {
  expect(await rejection(loadSharesConfig(tomlFile(toml)))).toMatchObject({
    code: "BAD_CONFIG",
    message: expect.stringMatching(message),
  });
});

test("a folder that is missing or holds the data folder is not served", async () => {
  const data = newDataFolder();
  expect((await rejection(sharesOf(`shares.a.folder = "${dirname(data)}"`, { data }))).message).toContain(
    "apart from knowngood's own",
  );
  expect((await rejection(sharesOf(`shares.a.folder = "gone"`))).message).toMatch(/^shares.a.folder .* no such file/);
});

test("library users add drivers, authenticators and rules", async () => {
  const { repo, facade } = await sharesOf();
  await repo.users.add({ name: "sam", role: "read", password: "own" });
  const options = {
    host: "127.0.0.1",
    shares: [{ name: "extra", driver: localFolder(scratchFolder({ a: "abc" })) }],
    authenticators: [
      { withPassword: async (name, password) => (password === "token" ? { name, role: "read" } : undefined) },
    ],
    rules: [{ access: "none", when: ({ user }, share) => share === "knowngood" && user.name === "guest" }],
  };
  await using served = await serveShares(facade, { ...options, ftpPort: 0 });
  const statuses = async (name, password) => {
    const ftp = await rawFtp(served.ports.ftpPort, name, password);
    return [await ftp.status("SIZE /extra/a"), await ftp.status("CWD /knowngood")];
  };
  expect(await statuses("guest", "token")).toEqual([213, 550]);
  expect(await statuses("sam", "own")).toEqual([213, 250]);
  expect(await statuses("sam", "token")).toEqual([530, 530]);
  expect(await statuses("guest", "wrong")).toEqual([530, 530]);
  expect((await rejection(serveShares(facade, { ...options, ...served.ports }))).message).toMatch(
    /^ftp_port: .* in use/,
  );
});

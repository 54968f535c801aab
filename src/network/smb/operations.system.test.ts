import { afterAll, describe, expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, statfsSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Sid, SmbClient } from "./index.ts";
import { startRelay } from "./testing/relay.ts";
import { bytesOf, failureOf, sambaTest, sharedSamba } from "./testing/support.ts";

const content = randomBytes(5 * 2 ** 20 + 17);

describe.each(["default", "signing", "encryption"])("under the %s policy", (policy) => {
  const server = sharedSamba({ policy });
  // Left to the server, so that each policy is exercised in its own way.
  const client = new SmbClient({ requireSigning: false });
  afterAll(() => client[Symbol.asyncDispose]());

  sambaTest("protects the traffic as the server demands", async () => {
    const expected = { default: {}, signing: { signing: "AES-GMAC" }, encryption: { cipher: "AES-128-GCM" } }[policy];
    expect(await client.connectionInfo((await server()).url())).toEqual({ dialect: "3.1.1", ...expected });
  });

  sambaTest("writes from a reused buffer, and reads ranges", async () => {
    const { url, folder } = await server();
    function* reusing(buffer = Buffer.alloc(70_001)) {
      for (let at = 0; at < content.length; at += buffer.length) yield buffer.subarray(0, content.copy(buffer, 0, at));
    }
    await client.write(url("big"), reusing(), { flush: true });
    expect(readFileSync(join(folder, "big")).equals(content)).toBe(true);
    for (const [start, end] of [[0], [5, 6], [9, 9], [1_000_000, 3_500_001], [content.length - 3, 1e9], [1e9]]) {
      expect((await bytesOf(client.read(url("big"), { start, end }))).equals(content.subarray(start, end))).toBe(true);
    }
    await client.write(url("big"), []);
    expect(await bytesOf(client.read(url("big")))).toHaveLength(0);
  });

  sambaTest("reuses the memory of chunks only when asked to", async () => {
    const { url, folder } = await server();
    const long = Buffer.concat([content, content, content]);
    writeFileSync(join(folder, "long"), long);
    const kept = await Array.fromAsync(client.read(url("long")));
    const copies = await Promise.all([1, 2].map(() => bytesOf(client.read(url("long"), { reuseBuffers: true }))));
    expect([...copies, Buffer.concat(kept)].map((bytes) => bytes.equals(long))).toEqual([true, true, true]);
  });

  sambaTest("makes, renames, lists and deletes non-ASCII names", async () => {
    const { url, folder } = await server();
    const [from, to] = [url("größe", "日本語", "100% #1"), url("größe", "日本語", "😀.txt")];
    await client.mkdir(url("größe", "日本語"), { recursive: true });
    await client.mkdir(url("größe"), { recursive: true });
    await client.write(from, Buffer.from("new"));
    await client.write(to, Buffer.from("older"));
    expect((await failureOf(client.mkdir(url("größe")))).code).toBe("ALREADY_EXISTS");
    expect((await failureOf(client.write(to, [], { exclusive: true }))).code).toBe("ALREADY_EXISTS");
    expect((await failureOf(client.rename(from, to))).code).toBe("ALREADY_EXISTS");
    expect((await failureOf(client.delete(url("größe")))).code).toBe("NOT_EMPTY");
    expect((await failureOf(bytesOf(client.read(url("größe"))))).code).toBe("IS_DIRECTORY");
    await client.rename(from, to, { replace: true });
    await client.flush(url("größe"));
    utimesSync(join(folder, "größe/日本語/😀.txt"), 1e9, 1e9);
    const facts = { size: 3, modified: new Date(1e12), isDirectory: false, isReparsePoint: false };
    expect(await client.stat(to)).toMatchObject(facts);
    expect(await Array.fromAsync(client.list(url("größe", "日本語")))).toMatchObject([{ name: "😀.txt", ...facts }]);
    await client.delete(to);
    await client.delete(url("größe", "日本語"));
    expect(readdirSync(join(folder, "größe"))).toEqual([]);
    expect((await failureOf(client.stat(to))).code).toBe("NOT_FOUND");
  });

  sambaTest("runs 32 operations at once over one connection", async () => {
    await using relay = await startRelay(await server());
    const roundTrip = async (_, index) => {
      const part = content.subarray(index, 40_000 * index + 50);
      await client.mkdir(relay.url("many", "deep"), { recursive: true });
      await client.write(relay.url("many", "deep", `${index}`), part);
      return (await bytesOf(client.read(relay.url("many", "deep", `${index}`)))).equals(part);
    };
    expect(await Promise.all(Array.from({ length: 32 }, roundTrip))).toEqual(Array(32).fill(true));
    expect(relay.connections).toBe(1);
  });

  sambaTest("lists the shares", async () => {
    expect(await client.listShares((await server()).serverUrl)).toMatchObject([
      { name: "data", type: "disk", special: false, comment: "Test files" },
      { name: "IPC$", type: "ipc", special: true },
    ]);
  });

  sambaTest("reads owners and resolves SIDs as Samba's own tools do", async () => {
    const { url, serverUrl, ask, user } = await server();
    await client.write(url("owned"), []);
    const { owner, group, accessList } = await client.security(url("owned"));
    const shown = ask("smbclient", "showacls; ls owned");
    const all = (pattern) => [...shown.matchAll(pattern)].map((match) => match[1]);
    expect([...accessList.map((ace) => ace.sid), owner, group].map(String)).toEqual(all(/SID:\s+(\S+)/g));
    expect(accessList.map((ace) => ace.mask)).toEqual(all(/Permissions: (\w+)/g).map(Number));
    const others = ["S-1-1-0", "S-1-5-18", "S-1-5-32-544", "S-1-5-21-1-2-3-4"].map(Sid.parse);
    const sids = [owner, owner.split().domain.withRid(513), owner.split().domain, ...others];
    const resolved = await client.resolveSids(serverUrl, sids);
    const uses = { user: 1, "domain group": 2, domain: 3, "local group": 4, "built-in group": 5, unknown: 8 };
    const nameOf = ({ type, domain, account }) =>
      ({ domain, unknown: "*unknown*\\*unknown*" })[type] ?? `${domain}\\${account}`;
    expect(resolved.map((one) => `${one.sid} ${nameOf(one)} (${uses[one.type]})\n`).join("")).toBe(
      ask("rpcclient", `lookupsids ${sids.join(" ")}`),
    );
    expect(resolved.map((one) => one.display)).toEqual([
      `TESTHOST\\${user}`,
      "TESTHOST\\None",
      "TESTHOST",
      "Everyone",
      "SYSTEM",
      "Administrators",
      "S-1-5-21-1-2-3-4",
    ]);
  });

  if (policy !== "signing") return;

  sambaTest("resolves 1,000 SIDs in one request, and then from the cache", async () => {
    await using relay = await startRelay(await server());
    const sids = Array.from({ length: 1000 }, (_, rid) => Sid.parse(`S-1-5-32-${rid}`));
    // The start of an RPC request's first fragment, with the operation number of LsarLookupSids.
    const firstFragmentOfLookup = /0500000[13]10000000.{28}0f00/;
    let lookups = 0;
    relay.request = (frame) => {
      if (firstFragmentOfLookup.test(frame.toString("hex"))) lookups++;
    };
    const [resolved] = await Promise.all([
      client.resolveSids(relay.url(), sids),
      client.resolveSids(relay.url(), sids),
    ]);
    expect([resolved.length, resolved[545].display, resolved[999].type]).toEqual([1000, "Users", "unknown"]);
    expect(await client.resolveSids(relay.url(), [sids[545]])).toEqual([resolved[545]]);
    expect(lookups).toBe(1);
    expect(await client.resolveSids(relay.url(), [Sid.parse("S-1-5-21-9-9-9-9")])).toMatchObject([{ type: "unknown" }]);
  });

  sambaTest("lists 5,000 entries", async () => {
    const { url, folder } = await server();
    const names = Array.from({ length: 5000 }, (_, index) => `файл-${index}.bin`);
    mkdirSync(join(folder, "wide"));
    for (const name of names) writeFileSync(join(folder, "wide", name), "");
    expect((await Array.fromAsync(client.list(url("wide")), (entry) => entry.name)).sort()).toEqual(names.sort());
  });

  sambaTest("an open file shows changes, also beyond 4 GiB", async () => {
    const { url, folder } = await server();
    writeFileSync(join(folder, "growing"), "one");
    const file = await client.open(url("growing"));
    writeFileSync(join(folder, "growing"), "one, two");
    expect(String(await bytesOf(file.read()))).toBe("one, two");
    truncateSync(join(folder, "growing"), 5e9);
    expect((await file.stat()).size).toBe(5e9);
    expect(await bytesOf(file.read({ start: 5e9 - 4 }))).toEqual(Buffer.alloc(4));
    expect(await file.security()).toEqual(await client.security(url("growing")));
    await file[Symbol.asyncDispose]();
    expect((await failureOf(file.stat())).code).toBe("CLOSED");
  });

  sambaTest("reports the size of the share", async () => {
    const { url, folder } = await server();
    const { blocks, bsize } = statfsSync(folder);
    const { total, free } = await client.freeSpace(url());
    expect(total).toBe(blocks * bsize);
    expect(free).toBeWithin(1, total);
  });
});

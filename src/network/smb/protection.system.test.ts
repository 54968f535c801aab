import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { SmbClient } from "./index.ts";
import { startRelay } from "./testing/relay.ts";
import { startSamba } from "./testing/samba.ts";
import { bytesOf, failureOf, sambaTest, sharedSamba } from "./testing/support.ts";
import { Command, decodeHeader, HeaderFlag, Status } from "./wire/index.ts";

const server = sharedSamba({ policy: "signing" });
const content = randomBytes(2 ** 20 + 33);
const onCommand = (command, edit) => (frame) => void (decodeHeader(frame).command === command && edit(frame));

const choices = [
  ...["2.0.2", "2.1"].map((dialect) => ({ dialect, signing: "HMAC-SHA256" })),
  ...["3.0", "3.0.2"].flatMap((dialect) => [
    { dialect, signing: "AES-CMAC" },
    { dialect, cipher: "AES-128-CCM" },
  ]),
  ...["AES-GMAC", "AES-CMAC", "HMAC-SHA256"].map((signing) => ({ dialect: "3.1.1", signing })),
  ...["AES-128-GCM", "AES-256-GCM", "AES-128-CCM", "AES-256-CCM"].map((cipher) => ({ dialect: "3.1.1", cipher })),
];

for (const { dialect, signing, cipher } of choices) {
  sambaTest(`${dialect} with ${signing ?? cipher} carries a file and refuses a changed reply`, async () => {
    await using relay = await startRelay(await server());
    const forced = cipher ? { ciphers: [cipher], requireEncryption: true } : { signingAlgorithms: [signing] };
    await using client = new SmbClient({ dialects: [dialect], ...forced });
    const url = relay.url(`${dialect}-${signing ?? cipher}`);
    let sawContent = false;
    relay.request = (frame) => {
      sawContent ||= frame.includes(content.subarray(0, 32));
    };
    await client.write(url, content);
    expect(await client.connectionInfo(url)).toEqual({ dialect, signing, cipher });
    expect((await bytesOf(client.read(url))).equals(content)).toBe(true);
    expect(sawContent).toBe(!cipher);
    relay.reply = (frame) => void (frame.length > 5000 && frame.writeUInt8(frame[4000] ^ 1, 4000));
    expect((await failureOf(bytesOf(client.read(url)))).code).toBe("TAMPERED");
  });
}

sambaTest("a forged, unsigned error is not believed", async () => {
  await using relay = await startRelay(await server());
  await using client = new SmbClient();
  relay.reply = onCommand(Command.create, (frame) => {
    frame.writeUInt32LE(Status.nameNotFound, 8);
    frame[16] &= ~HeaderFlag.signed;
  });
  expect((await failureOf(client.stat(relay.url()))).message).toEndWith("a reply that must be signed is not");
});

for (const dialect of ["3.0", "3.1.1"]) {
  sambaTest(`${dialect} notices a changed negotiation`, async () => {
    await using relay = await startRelay(await server());
    await using client = new SmbClient({ dialects: [dialect] });
    relay.reply = onCommand(Command.negotiate, (frame) => frame.writeUInt8(1, 66));
    expect((await failureOf(client.stat(relay.url()))).code).toBe("TAMPERED");
  });
}

sambaTest("a downgrade from 3.1.1 to 2.1 gets nowhere", async () => {
  await using relay = await startRelay(await server());
  await using client = new SmbClient({ retries: 0 });
  relay.request = onCommand(Command.negotiate, (frame) => frame.writeUInt16LE(2, 66));
  // Samba hangs up when it is told what the client really offered.
  expect((await failureOf(client.stat(relay.url()))).code).toBe("CONNECTION_LOST");
});

sambaTest("an old server is used, unless encryption or a newer dialect is required", async () => {
  await using samba = await startSamba({ global: { "server max protocol": "SMB2_02" } });
  await using lenient = new SmbClient();
  expect(await lenient.connectionInfo(samba.url())).toEqual({ dialect: "2.0.2", signing: "HMAC-SHA256" });
  for (const options of [{ requireEncryption: true }, { dialects: ["3.1.1"] }]) {
    await using strict = new SmbClient(options);
    expect((await failureOf(strict.stat(samba.url()))).code).toBe("UNSUPPORTED");
  }
});

sambaTest("a share that alone demands encryption gets it", async () => {
  await using samba = await startSamba({ share: { "server smb encrypt": "required" } });
  for (const [dialect, cipher] of [
    ["3.0", "AES-128-CCM"],
    ["3.1.1", "AES-128-GCM"],
  ]) {
    await using client = new SmbClient({ dialects: [dialect] });
    expect((await client.stat(samba.url())).isDirectory).toBe(true);
    expect(await client.connectionInfo(samba.url())).toEqual({ dialect, cipher });
  }
});

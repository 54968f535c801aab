import { expect, test } from "bun:test";
import { aesCmac } from "./aes-modes.ts";
import { decrypt, deriveKeys, encrypt, hasValidSignature } from "./index.ts";

const hex = (text) => Buffer.from(text, "hex");

test.each([
  [0, "bb1d6929e95937287fa37d129b756746"],
  [16, "070a16b46b4d4144f79bdd9dd04a287c"],
  [40, "dfa66747de9ae63030ca32611497c827"],
])("AES-CMAC of %d bytes agrees with RFC 4493, wherever the message is cut", (length, tag) => {
  const text = hex("6bc1bee22e409f96e93d7e117393172aae2d8a571e03ac9c9eb76fac45af8e5130c81c46a35ce411").subarray(
    0,
    length,
  );
  for (let cut = 0; cut <= length; cut++) {
    expect(aesCmac(hex("2b7e151628aed2a6abf7158809cf4f3c"), [text.subarray(0, cut), text.subarray(cut)])).toEqual(
      hex(tag),
    );
  }
});

// From Microsoft's worked example of SMB 3.1.1 encryption.
const keys = deriveKeys(hex("419fddf34c1e001909d362ae7fb6af79"), {
  dialect: "3.1.1",
  cipher: "AES-128-GCM",
  preauthHash: hex(
    "b23f3cbfd69487d9832b79b1594a367cdd950909b774c3a4c412b4fcea9edddba7db256ba2ea30e977f11f9b113247578e0e915c6d2a513b8f2fca5707dc8770",
  ),
});

test("derives the published keys", () => {
  expect(keys).toEqual({
    signing: hex("8765949dfeaee105ce9118b45be988f0"),
    clientToServer: hex("a2f5e80e5d59103034f32e52f698e5ec"),
    serverToClient: hex("748c50868c90f302962a5c35f5f9a8bf"),
  });
});

test("accepts the published signature", () => {
  const reply = hex(
    "fe534d4240000100000000000100800009000000000000000200000000000000fffe0000000000002500000000100000" +
      "6b85a4519a0f3eea35ba946dd3afe6b80900000048001d00a11b3019a0030a0100a3120410010000003932a87523ab660100000000",
  );
  expect(hasValidSignature({ algorithm: "AES-CMAC", key: keys.signing }, reply)).toBe(true);
});

test("encrypts to the published tag", () => {
  const write = hex(
    "fe534d4240000100000000000900010008000000000000000500000000000000fffe0000010000002500000000100000" +
      "000000000000000000000000000000003100700017000000000000000000000006000000040000000100000004000000" +
      "00000000000000007000000000000000536d623320656e6372797074696f6e2074657374696e67",
  );
  const envelope = { sessionId: 0x100000000025n, nonce: hex("c7d6822d269caf48904c664c") };
  const [header] = encrypt({ cipher: "AES-128-GCM", key: keys.clientToServer }, envelope, [write]);
  expect(header.subarray(4, 20)).toEqual(hex("bd73d97d2bc9001bcafac0fdff5feebc"));
});

test.each(["AES-128-GCM", "AES-128-CCM"])("%s notices a change to any byte after the protocol id", (cipher) => {
  const key = { cipher, key: keys.clientToServer };
  const frame = Buffer.concat(
    encrypt(key, { sessionId: 7n, nonce: Buffer.of(1) }, [Buffer.from("two "), Buffer.from("parts")]),
  );
  expect(decrypt(key, frame).toString()).toBe("two parts");
  for (let at = 4; at < frame.length; at++) {
    expect(() => decrypt(key, Buffer.from(frame.with(at, frame[at] ^ 1)))).toThrow(/changed on its way|wrong length/);
  }
});

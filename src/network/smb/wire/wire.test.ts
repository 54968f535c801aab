import { expect, test } from "bun:test";
import {
  encodeHeader,
  FrameReader,
  framePrefix,
  fullDirectoryInfo,
  messagesIn,
  negotiateReply,
  negotiateRequest,
  renameInfo,
  statusError,
} from "./index.ts";

const asMessage = (parts) => Buffer.concat([encodeHeader({}), ...parts]);

test("frames survive any cutting of the stream", () => {
  const frames = [Buffer.from("a"), Buffer.alloc(300, 7), Buffer.from("last")];
  const stream = Buffer.concat(frames.flatMap((frame) => [framePrefix(frame.length), frame]));
  for (const step of [1, 3, 5, 400]) {
    const reader = new FrameReader(300);
    const found = [];
    for (let at = 0; at < stream.length; at += step) found.push(...reader.push(stream.subarray(at, at + step)));
    expect(found).toEqual(frames);
  }
  expect(() => [...new FrameReader(300).push(framePrefix(301))]).toThrow("301 bytes");
});

test("compounded messages are taken apart", () => {
  const frame = Buffer.concat([
    encodeHeader({ messageId: 1n, nextCommand: 72 }),
    Buffer.alloc(8),
    encodeHeader({ messageId: 2n }),
  ]);
  expect([...messagesIn(frame)].map(({ header, bytes }) => [header.messageId, bytes.length])).toEqual([
    [1n, 72],
    [2n, 64],
  ]);
});

test("what one side encodes, the other decodes", () => {
  const contexts = { preauth: { hashes: [1], salt: Buffer.alloc(32, 9) }, ciphers: [2, 1], signing: [2] };
  const request = { securityMode: 3, capabilities: 4, guid: Buffer.alloc(16, 1), dialects: [0x202, 0x311], contexts };
  expect(negotiateRequest.decode(asMessage(negotiateRequest.encode(request)))).toMatchObject(request);
  const reply = { dialect: 0x311, systemTime: new Date(1e12), data: Buffer.from("token"), contexts };
  expect(negotiateReply.decode(asMessage(negotiateReply.encode(reply)))).toMatchObject(reply);
  expect(renameInfo.decode(renameInfo.encode({ path: "ü", replace: true }))).toEqual({ path: "ü", replace: true });
  const entries = [
    { name: "a", size: 2 ** 40 },
    { name: "日本", size: 0 },
  ];
  expect(fullDirectoryInfo.decode(fullDirectoryInfo.encode(entries))).toMatchObject(entries);
});

test("a listed name cannot lead out of its folder", () => {
  expect(() => fullDirectoryInfo.decode(fullDirectoryInfo.encode([{ name: "..\\up" }]))).toThrow("separator");
});

test("an unknown status keeps its number", () => {
  expect(statusError(0xc0001234)).toMatchObject({ code: "SERVER_ERROR", status: 0xc0001234, transient: false });
});

import { cpSync } from "node:fs";
import { scratchFolder } from "../../../../test/support/scratch.ts";
import { decodeNtlmAuthenticate, hmacMd5, ntHash, rc4, responseKey, spnegoResponse } from "../auth/index.ts";
import { sign } from "../crypto/index.ts";
import * as wire from "../wire/index.ts";
import { type Relay, startRelay } from "./relay.ts";
import { type Samba, startSamba } from "./samba.ts";

const { Command, Status } = wire;

interface Opened {
  tag: number | undefined;
  /** On the reparse point itself, which holds no content. */
  isStub: boolean;
}

/**
 * A share whose names in `tags` behave as reparse points do on Windows. Samba has none, so a relay changes its replies
 * and signs them again. The server has no filter for `unhandledTag`.
 */
export async function withReparsePoints(
  files: Record<string, string>,
  tags: Record<string, number>,
  { unhandledTag }: { unhandledTag?: number } = {},
): Promise<Pick<Relay, "url"> & AsyncDisposable> {
  const stack = new AsyncDisposableStack();
  // In SMB 2.1 the session key signs as it is.
  const samba = stack.use(await startSamba({ global: { "server max protocol": "SMB2_10" } }));
  cpSync(scratchFolder(files), samba.folder, { recursive: true });
  const relay = stack.use(await startRelay(samba));
  const keys = new Map<bigint, Buffer>();
  const requests = new Map<string, Buffer>();
  const handles = new Map<string, Opened>();
  const handleAt = (fileId: Buffer): Opened | undefined => handles.get(fileId.toString("hex"));
  const flagged = (attributes: number): number => attributes | wire.Attribute.reparsePoint;

  /** The body to send instead, or the status to fail with. */
  function changed(command: number, request: Buffer, reply: Buffer): Buffer[] | number | undefined {
    if (command === Command.create) {
      const { data, options } = wire.createRequest.decode(request);
      const tag = tags[data.toString("utf16le")];
      const isStub = tag !== undefined && (options & wire.CreateOption.openReparsePoint) !== 0;
      const opened = wire.createReply.decode(reply);
      handles.set(opened.fileId.toString("hex"), { tag, isStub });
      if (tag === undefined) return undefined;
      if (tag === unhandledTag && !isStub) return Status.reparseTagNotHandled;
      return wire.createReply.encode({ ...opened, attributes: flagged(opened.attributes) });
    }
    if (command === Command.queryDirectory) {
      const entries = wire.fullDirectoryInfo.decode(wire.queryReply.decode(reply).data).map((entry) => {
        const reparseTag = tags[entry.name];
        return reparseTag === undefined ? entry : { ...entry, reparseTag, attributes: flagged(entry.attributes) };
      });
      return wire.queryReply.encode({ data: wire.fullDirectoryInfo.encode(entries) });
    }
    if (command === Command.queryInfo) {
      const { infoClass, fileId } = wire.queryInfoRequest.decode(request);
      if (infoClass !== wire.FileClass.attributeTag) return undefined;
      return wire.queryReply.encode({ data: wire.attributeTagInfo.encode({ reparseTag: handleAt(fileId)?.tag }) });
    }
    if (command !== Command.read || !handleAt(wire.readRequest.decode(request).fileId)?.isStub) return undefined;
    return wire.readReply.encode({ data: Buffer.alloc(wire.readReply.decode(reply).data.length) });
  }

  relay.request = (frame) => {
    const { command, sessionId, messageId } = wire.decodeHeader(frame);
    if (command === Command.sessionSetup && sessionId !== 0n) keys.set(sessionId, sessionKeyOf(frame, samba));
    requests.set(`${sessionId} ${messageId}`, frame);
    return undefined;
  };
  relay.reply = (frame) => {
    const header = wire.decodeHeader(frame);
    const key = keys.get(header.sessionId);
    const request = requests.get(`${header.sessionId} ${header.messageId}`);
    if (!key || !request || header.status !== Status.success) return undefined;
    const change = changed(header.command, request, frame);
    if (change === undefined) return undefined;
    const head = wire.encodeHeader(typeof change === "number" ? { ...header, status: change } : header);
    const body = typeof change === "number" ? wire.errorReply.encode({}) : change;
    sign({ algorithm: "HMAC-SHA256", key }, head, body);
    return [Buffer.concat([head, ...body])];
  };
  return { url: relay.url, [Symbol.asyncDispose]: () => stack.disposeAsync() };
}

function sessionKeyOf(lastSetup: Buffer, { user, password }: Samba): Buffer {
  const { token = wire.noBytes } = spnegoResponse.decode(wire.sessionSetupRequest.decode(lastSetup).data);
  const { ntResponse, encryptedKey } = decodeNtlmAuthenticate(token);
  return rc4(hmacMd5(responseKey(ntHash(password), user, ""), ntResponse.subarray(0, 16)), encryptedKey);
}

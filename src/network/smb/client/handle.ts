import { isSmbError, malformed, SmbError } from "../errors.ts";
import {
  Command,
  closeRequest,
  createReply,
  createRequest,
  Disposition,
  type FileFacts,
  flushRequest,
  InfoType,
  impersonate,
  noBytes,
  queryDirectoryRequest,
  queryInfoRequest,
  queryReply,
  readReply,
  readRequest,
  Sharing,
  Status,
  setInfoRequest,
  utf16,
  writeReply,
  writeRequest,
} from "../wire/index.ts";
import type { Reply, Request } from "./connection.ts";
import type { Tree } from "./session.ts";

export interface OpenMode {
  access: number;
  disposition?: number;
  options?: number;
  sharing?: number;
}

const maxPathLength = 32_767;

/** An open file, folder or pipe, with one method for each request. */
export class Handle implements AsyncDisposable {
  #isClosed = false;

  private constructor(
    private readonly tree: Tree,
    private readonly fileId: Buffer,
    /** As they were when it was opened. */
    readonly facts: FileFacts,
    private readonly release: () => void,
  ) {}

  static async open(tree: Tree, path: readonly string[], mode: OpenMode, release: () => void): Promise<Handle> {
    const defaults = { impersonation: impersonate, sharing: Sharing.all, disposition: Disposition.open };
    const body = createRequest.encode({ ...defaults, ...mode, data: utf16(wirePath(path)) });
    const reply = await tree.connection.send({ command: Command.create, body, treeId: tree.treeId, guard: tree.guard });
    const opened = createReply.decode(reply.bytes);
    return new Handle(tree, opened.fileId, opened, release);
  }

  get readLimit(): number {
    return Math.min(this.tree.agreement.server.maxReadSize, this.tree.connection.payloadLimit);
  }

  get writeLimit(): number {
    return Math.min(this.tree.agreement.server.maxWriteSize, this.tree.connection.payloadLimit);
  }

  /** May give less than was asked for. Gives nothing at the end of the file. */
  async read(position: number, length: number): Promise<Buffer> {
    const body = readRequest.encode({ fileId: this.fileId, position, length, padding: 80 });
    const accept = [Status.endOfFile, Status.bufferOverflow];
    const reply = await this.#send({ command: Command.read, body, payloadSize: length, accept });
    if (reply.header.status === Status.endOfFile) return noBytes;
    const { data } = readReply.decode(reply.bytes);
    if (data.length > length) throw malformed("a read gave more than was asked for");
    return data;
  }

  /** Gives the memory of a finished `read` back for a later one. */
  recycle(bytes: Buffer): void {
    this.tree.connection.recycle(bytes);
  }

  /** Writes all of `bytes`, going on after a short write. */
  async write(position: number, bytes: Buffer): Promise<void> {
    for (let done = 0; done < bytes.length; ) {
      const data = bytes.subarray(done, done + this.writeLimit);
      const body = writeRequest.encode({ fileId: this.fileId, position: position + done, data });
      const reply = await this.#send({ command: Command.write, body, payloadSize: data.length });
      const { count } = writeReply.decode(reply.bytes);
      if (count === 0 || count > data.length) throw malformed(`${count} of ${data.length} bytes were written`);
      done += count;
    }
  }

  async flush(): Promise<void> {
    await this.#send({ command: Command.flush, body: flushRequest.encode({ fileId: this.fileId }) });
  }

  async query(infoType: number, infoClass: number, { maxOutput = 1024, additional = 0 } = {}): Promise<Buffer> {
    const payloadSize = this.#queryLimit(maxOutput);
    const body = queryInfoRequest.encode({
      fileId: this.fileId,
      infoType,
      infoClass,
      additional,
      maxOutput: payloadSize,
    });
    return queryReply.decode((await this.#send({ command: Command.queryInfo, body, payloadSize })).bytes).data;
  }

  async set(infoClass: number, data: Buffer): Promise<void> {
    const body = setInfoRequest.encode({ fileId: this.fileId, infoType: InfoType.file, infoClass, data });
    await this.#send({ command: Command.setInfo, body });
  }

  /** The next page of a listing, or undefined after the last. */
  async nextEntries(infoClass: number): Promise<Buffer | undefined> {
    const payloadSize = this.#queryLimit(256 * 1024);
    const body = queryDirectoryRequest.encode({
      fileId: this.fileId,
      infoClass,
      maxOutput: payloadSize,
      data: utf16("*"),
    });
    const accept = [Status.noMoreFiles, Status.noSuchFile];
    const reply = await this.#send({ command: Command.queryDirectory, body, payloadSize, accept });
    return reply.header.status === Status.success ? queryReply.decode(reply.bytes).data : undefined;
  }

  /** For work that is only done once the server has closed the file: a write or a deletion. */
  async close(): Promise<void> {
    if (this.#isClosed) return;
    const closing = this.#send({ command: Command.close, body: closeRequest.encode({ fileId: this.fileId }) });
    this.#isClosed = true;
    await closing.finally(this.release);
  }

  /** A failure to close must not hide the result or the error of the work before it. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.close().catch((error) => {
      if (!isSmbError(error)) throw error;
    });
  }

  #queryLimit(wanted: number): number {
    return Math.min(wanted, this.tree.agreement.server.maxTransactSize, this.tree.connection.payloadLimit);
  }

  #send(request: Omit<Request, "guard" | "treeId">): Promise<Reply> {
    if (this.#isClosed) throw new SmbError("CLOSED", "the file is no longer open");
    return this.tree.connection.send({ ...request, treeId: this.tree.treeId, guard: this.tree.guard });
  }
}

export function wirePath(names: readonly string[]): string {
  const path = names.join("\\");
  if (path.length > maxPathLength) throw new SmbError("BAD_NAME", "the path is longer than SMB allows");
  return path;
}

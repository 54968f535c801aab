import { RpcResponder, type Share, srvsvc, srvsvcAnswers } from "../../../network/smb/rpc/index.ts";
import { Status } from "../../../network/smb/wire/index.ts";
import { Refusal } from "./refusal.ts";
import { sessionOf } from "./request.ts";
import type { Request } from "./state.ts";
import { pipeShare } from "./trees.ts";

/** A named pipe in message mode, with one call under way at a time. */
export class Pipe {
  #unread: Buffer[] = [];

  constructor(private readonly responder: RpcResponder) {}

  async write(bytes: Buffer): Promise<void> {
    if (this.#unread.length > 0) throw new Refusal("pipeBusy");
    this.#unread = await this.responder.receive(bytes);
  }

  read(length: number): { status: number; data: Buffer } {
    const message = this.#unread.shift();
    if (!message) throw new Refusal("pipeEmpty");
    if (message.length <= length) return { status: Status.success, data: message };
    this.#unread.unshift(message.subarray(length));
    return { status: Status.bufferOverflow, data: message.subarray(0, length) };
  }
}

/** The only pipe is the one that lists shares. */
export function openPipe(request: Request, name: string): Pipe {
  if (name.toLowerCase().replace(/^\\/, "") !== srvsvc.pipeName) throw new Refusal("nameNotFound");
  const { visitor } = sessionOf(request);
  const { host } = request.peer.server;
  const shares = async (): Promise<Share[]> => [
    ...(await host.sharesFor(visitor)).map(
      ({ name, comment }): Share => ({ name, comment, type: "disk", special: false }),
    ),
    { name: pipeShare, comment: "Remote IPC", type: "ipc", special: true },
  ];
  return new Pipe(new RpcResponder(srvsvc, srvsvcAnswers(shares)));
}

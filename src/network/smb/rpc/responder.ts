import { malformed } from "../errors.ts";
import { encodeList, noBytes, padded, raw, record, slice, u8, u16, u32 } from "../wire/record.ts";
import type { RpcService } from "./binding.ts";
import {
  callPart,
  decodePdu,
  encodeCall,
  encodePdu,
  maxFragment,
  ndr,
  type Pdu,
  PduFlag,
  PduType,
  pduHeader,
} from "./pdu.ts";

/** The stub of the response, or undefined for an operation that is not offered. */
export type RpcAnswers = (operation: number, stub: Buffer) => Promise<Buffer | undefined>;

const bindStart = record({ maxSend: u16, maxReceive: u16, group: u32, contextCount: u8, reserved: raw(3) });
const contextStart = record({ id: u16, syntaxCount: u8, reserved: u8, service: raw(20) });
const ackStart = record({ maxSend: u16, maxReceive: u16, group: u32, addressLength: u16 });
const contextResult = record({ result: u16, reason: u16, encoding: raw(20) });

const Fault = { unknownOperation: 0x1c010002, unknownInterface: 0x1c010003 } as const;
const Rejection = { byProvider: 2, unknownService: 1, unknownEncoding: 2 } as const;
const whole = PduFlag.first | PduFlag.last;
const smallestFragment = 1024;
const maxRequestSize = 16_384;

/** The server's end of one pipe. */
export class RpcResponder {
  #unread = noBytes;
  #stub = noBytes;
  #contextId: number | undefined;
  #fragmentSize = maxFragment;

  constructor(
    readonly service: RpcService,
    readonly answers: RpcAnswers,
  ) {}

  /** The fragments to send back: none until a request is complete. */
  async receive(bytes: Buffer): Promise<Buffer[]> {
    if (this.#stub.length + this.#unread.length + bytes.length > maxRequestSize)
      throw malformed("an RPC request is too long");
    this.#unread = Buffer.concat([this.#unread, bytes]);
    while (this.#unread.length >= pduHeader.size && this.#unread.length >= pduHeader.decode(this.#unread).length) {
      const pdu = decodePdu(this.#unread);
      this.#unread = this.#unread.subarray(pduHeader.size + pdu.body.length);
      if (pdu.type === PduType.bind || pdu.type === PduType.alterContext) return [this.#bind(pdu)];
      if (pdu.type !== PduType.request) throw malformed("an RPC fragment is neither a bind nor a request");
      this.#stub = Buffer.concat([pdu.flags & PduFlag.first ? noBytes : this.#stub, pdu.body.subarray(callPart.size)]);
      if (pdu.flags & PduFlag.last) return await this.#call(pdu);
    }
    return [];
  }

  #bind({ type, callId, body }: Pdu): Buffer {
    const { maxReceive, contextCount } = bindStart.decode(body);
    this.#fragmentSize = Math.max(smallestFragment, Math.min(maxFragment, maxReceive));
    const results: Buffer[] = [];
    for (let at = bindStart.size; results.length < contextCount; ) {
      const { id, syntaxCount, service } = contextStart.decode(body, at);
      const encodings = slice(body, at + contextStart.size, syntaxCount * ndr.length);
      at += contextStart.size + encodings.length;
      const isOurs = service.equals(this.service.syntax);
      const accepted = isOurs && encodings.includes(ndr);
      if (accepted) this.#contextId = id;
      const reason = isOurs ? Rejection.unknownEncoding : Rejection.unknownService;
      results.push(contextResult.encode(accepted ? { encoding: ndr } : { result: Rejection.byProvider, reason }));
    }
    const address = Buffer.from(`\\PIPE\\${this.service.pipeName}\0`);
    const start = ackStart.encode({
      maxSend: this.#fragmentSize,
      maxReceive: maxFragment,
      group: 1,
      addressLength: address.length,
    });
    const ack = Buffer.concat([
      padded(Buffer.concat([start, address]), 4),
      encodeList(u32, [results.length]),
      ...results,
    ]);
    // The answer to either kind of bind has the next type number.
    return encodePdu({ type: type + 1, flags: whole, callId, body: ack });
  }

  async #call({ callId, body }: Pdu): Promise<Buffer[]> {
    const { contextId, operation } = callPart.decode(body);
    const stub = this.#stub;
    this.#stub = noBytes;
    const isBound = contextId === this.#contextId;
    const answer = isBound ? await this.answers(operation, stub) : undefined;
    if (answer) return [...encodeCall({ type: PduType.response, callId, contextId }, answer, this.#fragmentSize)];
    const fault = encodeList(u32, [isBound ? Fault.unknownOperation : Fault.unknownInterface, 0]);
    return [
      encodePdu({
        type: PduType.fault,
        flags: whole,
        callId,
        body: Buffer.concat([callPart.encode({ contextId }), fault]),
      }),
    ];
  }
}

// ONC RPC version 2, RFC 5531.
import { messageOf } from "../../../domain/index.ts";
import type { Call, Client, NfsState } from "./call.ts";
import { lastFragment } from "./records.ts";
import { statuses, statusOf } from "./status.ts";
import { XdrError, XdrReader, XdrWriter } from "./xdr.ts";

export interface Procedure {
  name: string;
  /** Writes the whole result, or throws. */
  run(call: Call): Promise<void> | void;
  /** How many optional attributes follow the status of a failure. They are all left out. */
  failureSlots?: number;
}

/** Procedures by program number, then by their own number. */
export type Programs = ReadonlyMap<number, readonly Procedure[]>;

const rpcVersion = 2;
const programVersion = 3;
const message = { call: 0, reply: 1 };
const verdict = { accepted: 0, denied: 1 };
const denial = { rpcMismatch: 0, authError: 1 };
const outcome = { success: 0, noProgram: 1, wrongVersion: 2, noProcedure: 3, garbage: 4 };
const badCredential = 1;
const maxAuthBytes = 400;
export const flavors = { none: 0, system: 1 };

/** The reply with its record marker. Throws if the record is no RPC call at all. */
export async function answer(record: Buffer, programs: Programs, state: NfsState, client: Client): Promise<Buffer> {
  const args = new XdrReader(record);
  const reply = new XdrWriter().uint32(0, args.uint32(), message.reply);
  if (args.uint32() !== message.call) throw new XdrError("the message is not a call");
  await dispatch(programs, { state, client, args, reply });
  const bytes = reply.bytes();
  bytes.writeUInt32BE(lastFragment + bytes.length - 4);
  return bytes;
}

async function dispatch(programs: Programs, call: Omit<Call, "owner">): Promise<unknown> {
  const { args, reply } = call;
  if (args.uint32() !== rpcVersion) return reply.uint32(verdict.denied, denial.rpcMismatch, rpcVersion, rpcVersion);
  const program = programs.get(args.uint32());
  const version = args.uint32();
  const number = args.uint32();
  const owner = readCredentials(args);
  if (!owner) return reply.uint32(verdict.denied, denial.authError, badCredential);
  reply.uint32(verdict.accepted, flavors.none, 0);
  if (!program) return reply.uint32(outcome.noProgram);
  if (version !== programVersion) return reply.uint32(outcome.wrongVersion, programVersion, programVersion);
  const procedure = program[number];
  return procedure ? perform(procedure, { ...call, owner }) : reply.uint32(outcome.noProcedure);
}

function readCredentials(args: XdrReader): Call["owner"] | undefined {
  try {
    const flavor = args.uint32();
    const body = new XdrReader(args.opaque(maxAuthBytes));
    const _verifier = [args.uint32(), args.opaque(maxAuthBytes)];
    if (flavor === flavors.none) return { uid: 65_534, gid: 65_534 };
    if (flavor !== flavors.system) return undefined;
    const _stampAndMachine = [body.uint32(), body.opaque(255)];
    return { uid: body.uint32(), gid: body.uint32() };
  } catch (error) {
    if (error instanceof XdrError) return undefined;
    throw error;
  }
}

async function perform({ name, run, failureSlots = 0 }: Procedure, call: Call): Promise<void> {
  const { reply, state, client } = call;
  const start = reply.length;
  const report = (level: "debug" | "error", status: string, cause?: string): void => {
    if (level === "debug" && !state.debug) return;
    const fields = { address: client.address, procedure: name, path: call.subject?.join("/"), status, cause };
    state.host.log(level, "nfs request", fields);
  };
  try {
    reply.uint32(outcome.success);
    await run(call);
    report("debug", "OK");
  } catch (error) {
    reply.rewind(start);
    const status = error instanceof XdrError ? "GARBAGE_ARGS" : statusOf(error);
    if (status === "GARBAGE_ARGS") reply.uint32(outcome.garbage);
    else reply.uint32(outcome.success, statuses[status], ...new Array<number>(failureSlots).fill(0));
    report(status === "IO" || status === "SERVERFAULT" ? "error" : "debug", status, messageOf(error));
  }
}

import { NdrReader, NdrWriter } from "./ndr.ts";
import type { RpcAnswers } from "./responder.ts";
import { type Share, shareEnum, shareTypes } from "./srvsvc.ts";

const shareGetInfo = 16;
const Result = { success: 0, invalidLevel: 124, noSuchShare: 2310 } as const;
const specialBit = 2 ** 31;
/** Level 0 has the names, and 1 adds types and comments. The others tell of local paths, and are for administrators. */
const highestLevel = 1;

/** NetrShareEnum and NetrShareGetInfo, MS-SRVS 3.1.4.8 and 3.1.4.10. */
export function srvsvcAnswers(shares: () => Promise<Share[]>): RpcAnswers {
  return async (operation, stub) => {
    if (operation !== shareEnum && operation !== shareGetInfo) return undefined;
    const request = new NdrReader(stub);
    // The name by which the client knows this server.
    if (request.pointer()) request.string();
    return (operation === shareEnum ? listOf : detailsOf)(request, await shares()).finish();
  };
}

function listOf(request: NdrReader, shares: Share[]): NdrWriter {
  const level = request.number();
  const reply = new NdrWriter().numbers(level, level);
  if (level > highestLevel) return reply.numbers(0, 0, 0, Result.invalidLevel);
  reply.pointer().numbers(shares.length).pointer().numbers(shares.length);
  return withShares(reply, shares, level).numbers(shares.length).pointer().numbers(0, Result.success);
}

function detailsOf(request: NdrReader, shares: Share[]): NdrWriter {
  const name = request.string().toLowerCase();
  const level = request.number();
  const share = shares.find((candidate) => candidate.name.toLowerCase() === name);
  const reply = new NdrWriter().numbers(level);
  if (!share || level > highestLevel) return reply.numbers(0, share ? Result.invalidLevel : Result.noSuchShare);
  return withShares(reply.pointer(), [share], level).numbers(Result.success);
}

function withShares(reply: NdrWriter, shares: Share[], level: number): NdrWriter {
  for (const { type, special } of shares) {
    reply.pointer();
    if (level > 0) reply.numbers(shareTypes.indexOf(type) + (special ? specialBit : 0)).pointer();
  }
  for (const { name, comment } of shares) {
    reply.string(name);
    if (level > 0) reply.string(comment);
  }
  return reply;
}

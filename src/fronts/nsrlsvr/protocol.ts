import { algorithmOfLength, cautionOf, isAllZeros } from "../../domain/index.ts";
import { invalidCaution, maxHashesPerRequest, type ReadFacade } from "../../repository/facade/index.ts";

export interface Reply {
  text?: string;
  close?: boolean;
}

const lastKnown = cautionOf("known");
const hangUp: Reply = { close: true };

/** The reply to one request line, without its line end. The protocol has no way to say "error" but hanging up. */
export async function replyTo(line: string, verdicts: Pick<ReadFacade["verdicts"], "cautions">): Promise<Reply> {
  const [command = "", ...hashes] = line.trim().split(/ +/);
  switch (command.toUpperCase()) {
    case "QUERY": {
      // No line has room for this many real hashes, so it is the caller's mistake and not an outage.
      if (hashes.length > maxHashesPerRequest) return hangUp;
      const cautions = await verdicts.cautions(hashes);
      // A file that was not hashed gets a 0, so that it does not cost the others their answers.
      const isMalformed = (hash: string, slot: number): boolean =>
        cautions[slot] === invalidCaution && !(algorithmOfLength(hash.length) && isAllZeros(hash));
      if (cautions.includes(invalidCaution) && hashes.some(isMalformed)) return hangUp;
      // Callers discard the files that are 1, so `bad` must be 0.
      const digits = cautions.map((caution) => (caution > 0 && caution <= lastKnown ? 0x31 : 0x30));
      return { text: `OK ${Buffer.from(digits).toString("latin1")}` };
    }
    case "VERSION:":
      return { text: "OK" };
    case "STATUS":
      return { text: "NOT SUPPORTED" };
    case "UPSHIFT":
    case "DOWNSHIFT":
      return { text: "NOT OK" };
    case "BYE":
    case "":
      return hangUp;
    default:
      return { text: "NOT OK", close: true };
  }
}

import type { Facts } from "./model.ts";

type Shared = Pick<Facts, "mediaType" | "program" | "verdict" | "packages" | "sets">;
type Kind = Shared & { digests: Buffer[] };

const digestBytes = 32;
const perChunk = 4096;

/** The facts of a file that differs from many others only in its digest, in less than half the memory. */
class PlainFacts implements Facts {
  constructor(
    private readonly kind: Kind,
    private readonly slot: number,
  ) {}

  get sha256(): string {
    const start = (this.slot % perChunk) * digestBytes;
    return (this.kind.digests[Math.floor(this.slot / perChunk)] as Buffer).toString("hex", start, start + digestBytes);
  }

  get mediaType(): string {
    return this.kind.mediaType;
  }

  get program(): Facts["program"] {
    return this.kind.program;
  }

  get verdict(): Facts["verdict"] {
    return this.kind.verdict;
  }

  get packages(): string[] | undefined {
    return this.kind.packages;
  }

  get sets(): string[] | undefined {
    return this.kind.sets;
  }
}

/** A disk with nothing to compare it with is almost all such files. */
export function plainFactsMaker(): (sha256: string, shared: Shared) => Facts {
  const digests: Buffer[] = [];
  const kinds = new Map<string, Kind>();
  let count = 0;
  return (sha256, shared) => {
    const key = JSON.stringify(shared);
    if (!kinds.has(key)) kinds.set(key, { ...shared, digests });
    if (count % perChunk === 0) digests.push(Buffer.alloc(perChunk * digestBytes));
    digests.at(-1)?.write(sha256, (count % perChunk) * digestBytes, "hex");
    return new PlainFacts(kinds.get(key) as Kind, count++);
  };
}

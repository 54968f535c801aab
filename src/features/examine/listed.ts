import type { Digests } from "../../domain/index.ts";
import { type Description, programOf } from "./describe.ts";
import type { Item } from "./model.ts";

/** What a list says of a file, and what the catalog knows of that content. */
export interface Listed {
  digests: Digests;
  /** The catalog's, where the list has only a weaker digest. It is for comparing, and is never reported. */
  sha256?: string;
  tags: string[];
}

const filesPerRound = 2048;

/** Stands in for the threads that read files. */
export async function* fromList<Work extends { item: Item }, Result>(
  listed: Map<string, Listed>,
  tasks: AsyncIterable<Work> | Iterable<Work>,
  resultOf: (file: Listed) => Result,
): AsyncGenerator<[Work, Result][]> {
  const round: [Work, Result][] = [];
  for await (const task of tasks) {
    if (round.push([task, resultOf(listed.get(task.item.path) as Listed)]) === filesPerRound) yield round.splice(0);
  }
  if (round.length > 0) yield round;
}

/** It has only the digests that the list has. */
export function descriptionOf({ digests, tags }: Listed): Description {
  const mediaType = "application/octet-stream";
  return { ...digests, mediaType, program: programOf({ mediaType, tags }) } as Description;
}

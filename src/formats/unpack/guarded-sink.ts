import type { PackageEntry } from "../../domain/index.ts";
import type { ClosedContainer, OpenedContainer, UnpackedMember, UnpackSink } from "./types.ts";

/** Carries a sink's error past the code that would take it for a fault of the archive. */
export class SinkError extends Error {
  constructor(cause: unknown) {
    super("the sink failed", { cause });
  }
}

/** Wraps whatever the sink itself throws in a `SinkError`. */
export class GuardedSink<Content> {
  constructor(private readonly sink: UnpackSink<Content>) {}

  async store(nextChunk: () => Promise<Buffer | undefined>): Promise<Content> {
    let bodyError: unknown;
    const next = async (): Promise<IteratorResult<Uint8Array>> => {
      try {
        const value = await nextChunk();
        return value ? { done: false, value } : { done: true, value };
      } catch (error) {
        bodyError = error;
        throw error;
      }
    };
    try {
      return await this.sink.store({ [Symbol.asyncIterator]: () => ({ next }) });
    } catch (error) {
      throw bodyError !== undefined && error === bodyError ? error : new SinkError(error);
    }
  }

  member(member: UnpackedMember<Content>): Promise<void> {
    return guarded(() => this.sink.member(member));
  }

  entry(container: number, entry: PackageEntry): Promise<void> {
    return guarded(() => this.sink.entry?.(container, entry));
  }

  opened(container: OpenedContainer<Content>): Promise<void> {
    return guarded(() => this.sink.opened(container));
  }

  closed(container: ClosedContainer): Promise<void> {
    return guarded(() => this.sink.closed(container));
  }
}

async function guarded(call: () => void | Promise<void>): Promise<void> {
  try {
    await call();
  } catch (error) {
    throw new SinkError(error);
  }
}

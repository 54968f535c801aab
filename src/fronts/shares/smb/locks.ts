import { emptyBody, headerSize, LockFlag, lockElement, lockRequest } from "../../../network/smb/wire/index.ts";
import { readsData, writesData } from "./access.ts";
import { limits } from "./limits.ts";
import type { RangeLock } from "./range-locks.ts";
import { Refusal } from "./refusal.ts";
import { failure, handleOf, requireAccess } from "./request.ts";
import type { Handle, Reply, Request, Waiting } from "./state.ts";

type Element = ReturnType<typeof lockElement.decode>;

const elementsOffset = headerSize + 24;
const granted = (): Reply => ({ body: emptyBody.encode({}) });

/** MS-SMB2 3.3.5.14. The first element decides whether all lock or all unlock. */
export function lock(request: Request): Reply | Waiting {
  const { count, fileId } = lockRequest.decode(request.bytes);
  if (count > limits.locksPerRequest) throw new Refusal("insufficientResources");
  const elements = Array.from({ length: count }, (_, index) =>
    lockElement.decode(request.bytes, elementsOffset + index * lockElement.size),
  );
  const [first] = elements;
  if (!first) throw new Refusal("invalidParameter");
  const handle = handleOf(request, fileId);
  if (handle.isFolder) throw new Refusal("invalidParameter");
  requireAccess(handle, readsData | writesData);
  const { locks } = handle.shared;
  if (first.flags & LockFlag.unlock) {
    for (const element of elements) {
      if (element.flags !== LockFlag.unlock) throw new Refusal("invalidParameter");
      locks.release(handle, element);
    }
    return granted();
  }
  const mayWait = elements.some(({ flags }) => !(flags & LockFlag.failImmediately));
  if (mayWait && count > 1) throw new Refusal("invalidParameter");
  if (request.peer.lockCount + count > limits.locksPerConnection) throw new Refusal("insufficientResources");
  if (locks.take(elements.map((element) => lockFor(handle, element)))) return granted();
  if (!mayWait) throw new Refusal("lockNotGranted");
  const { promise: result, resolve } = Promise.withResolvers<Reply>();
  const cancel = locks.wait(lockFor(handle, first), (status) =>
    resolve(status === "success" ? granted() : failure(status)),
  );
  return { result, cancel };
}

function lockFor(owner: Handle, { start, length, flags }: Element): RangeLock {
  const kind = flags & ~LockFlag.failImmediately;
  if (kind !== LockFlag.shared && kind !== LockFlag.exclusive) throw new Refusal("invalidParameter");
  if (start + length > 2n ** 64n) throw new Refusal("invalidLockRange");
  return { owner, start, length, exclusive: kind === LockFlag.exclusive };
}

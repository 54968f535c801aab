import type { ImageLocation } from "../../runtime/files/index.ts";
import type { Engine } from "../../runtime/hashing/index.ts";
import { answerCalls } from "../../runtime/threads/index.ts";
import { hashFiles, type SizedLocation } from "./hash-files.ts";
import type { Member, MembersTask } from "./members.ts";
import { Meter } from "./meter.ts";

const calls = {
  hash: (batch: { files: SizedLocation[]; engine: Engine; meter: SharedArrayBuffer }) =>
    hashFiles(batch.files, batch.engine, new Meter(batch.meter)),
  loadReaders: async () => void (await import("./inner-file.ts")),
  members: async (task: MembersTask, report: (found: Member[]) => Promise<void>) =>
    (await import("./members.ts")).hashMembers(task, report),
  verify: async ({ image, meter }: { image: ImageLocation; meter: SharedArrayBuffer }) =>
    (await import("./disk-image.ts")).storedHashFailure(image, new Meter(meter)),
};
export type HashCalls = typeof calls;

answerCalls(calls);

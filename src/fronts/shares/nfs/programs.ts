import { type Call, find, readHandle } from "./call.ts";
import { listExports, listMounts, mount } from "./mount.ts";
import { create, makeFolder, remove, rename } from "./naming.ts";
import { readFolder } from "./read-folder.ts";
import {
  checkAccess,
  getAttributes,
  lookUp,
  read,
  reportNameRules,
  reportSpace,
  reportTransferSizes,
} from "./reading.ts";
import type { Procedure, Programs } from "./rpc.ts";
import { NfsError, type Status } from "./status.ts";
import { commit, missWrite, setAttributes, write } from "./writing.ts";

const nfsProgram = 100_003;

const nothing = (): void => undefined;
const ping: Procedure = { name: "NULL", run: nothing };

const onlyFilesAndFolders =
  (status: Status) =>
  async (call: Call): Promise<void> => {
    await find(call, readHandle(call));
    throw new NfsError(status, "shares hold only files and folders");
  };

const nfs: Procedure[] = [
  ping,
  { name: "GETATTR", run: getAttributes },
  { name: "SETATTR", run: setAttributes, failureSlots: 2 },
  { name: "LOOKUP", run: lookUp, failureSlots: 1 },
  { name: "ACCESS", run: checkAccess, failureSlots: 1 },
  { name: "READLINK", run: onlyFilesAndFolders("INVAL"), failureSlots: 1 },
  { name: "READ", run: read, failureSlots: 1 },
  { name: "WRITE", run: write, failureSlots: 2 },
  { name: "CREATE", run: create, failureSlots: 2 },
  { name: "MKDIR", run: makeFolder, failureSlots: 2 },
  { name: "SYMLINK", run: onlyFilesAndFolders("NOTSUPP"), failureSlots: 2 },
  { name: "MKNOD", run: onlyFilesAndFolders("NOTSUPP"), failureSlots: 2 },
  { name: "REMOVE", run: (call) => remove(call, "file"), failureSlots: 2 },
  { name: "RMDIR", run: (call) => remove(call, "folder"), failureSlots: 2 },
  { name: "RENAME", run: rename, failureSlots: 4 },
  { name: "LINK", run: onlyFilesAndFolders("NOTSUPP"), failureSlots: 3 },
  { name: "READDIR", run: (call) => readFolder(call, false), failureSlots: 1 },
  { name: "READDIRPLUS", run: (call) => readFolder(call, true), failureSlots: 1 },
  { name: "FSSTAT", run: reportSpace, failureSlots: 1 },
  { name: "FSINFO", run: reportTransferSizes, failureSlots: 1 },
  { name: "PATHCONF", run: reportNameRules, failureSlots: 1 },
  { name: "COMMIT", run: commit, failureSlots: 2 },
];

const mounting: Procedure[] = [
  ping,
  { name: "MNT", run: mount },
  { name: "DUMP", run: listMounts },
  { name: "UMNT", run: nothing },
  { name: "UMNTALL", run: nothing },
  { name: "EXPORT", run: listExports },
];

export const programs: Programs = new Map([
  [nfsProgram, nfs],
  [100_005, mounting],
]);

/** For the requests, whole or in part, whose connection ended before their turn. */
export const unanswerable: Programs = new Map([
  [nfsProgram, nfs.map(({ name }) => ({ name: `${name} (cut off)`, run: name === "WRITE" ? missWrite : nothing }))],
]);

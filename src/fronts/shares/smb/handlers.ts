import { Command, emptyBody } from "../../../network/smb/wire/index.ts";
import { close } from "./close.ts";
import { create } from "./create.ts";
import { ioctl } from "./ioctl.ts";
import { queryDirectory } from "./listing.ts";
import { lock } from "./locks.ts";
import { logoff, sessionSetup } from "./login.ts";
import { negotiate } from "./negotiate.ts";
import { changeNotify } from "./notify.ts";
import { queryInfo } from "./query-info.ts";
import { setInfo } from "./set-info.ts";
import type { Handler } from "./state.ts";
import { flush, read, write } from "./transfer.ts";
import { treeConnect, treeDisconnect } from "./trees.ts";

const echo: Handler = () => ({ body: emptyBody.encode({}) });

const byName = {
  negotiate,
  sessionSetup,
  logoff,
  treeConnect,
  treeDisconnect,
  create,
  close,
  flush,
  read,
  write,
  lock,
  ioctl,
  echo,
  queryDirectory,
  changeNotify,
  queryInfo,
  setInfo,
};

/** Cancel has no reply, and no oplock is ever granted that could be broken. */
export const handlers: ReadonlyMap<number, { name: string; handle: Handler }> = new Map(
  Object.entries(byName).map(([name, handle]) => [Command[name as keyof typeof byName], { name, handle }]),
);

import { describe } from "bun:test";
import { scratchFolder } from "../../../test/support/scratch.ts";
import { sambaPolicies } from "../../network/smb/testing/samba.ts";
import { sambaTest, sharedSamba } from "../../network/smb/testing/support.ts";
import { fsDriver } from "./fs-driver.ts";
import { smbDriver } from "./smb-driver.ts";
import { storeContract } from "./testing/contract.ts";

storeContract("a local folder", () => fsDriver({ base: scratchFolder() }));
storeContract("a local folder, blocking", () => fsDriver({ base: scratchFolder(), blocking: true }));

describe.each(Object.keys(sambaPolicies))("Samba", (policy) => {
  const server = sharedSamba({ policy });
  const makeDriver = async () => smbDriver({ urls: [(await server()).url(crypto.randomUUID())] });
  storeContract(`the ${policy} policy`, makeDriver, sambaTest);
});

// One transfer with the SMB client as a process of its own, as smbclient is: `put FILE URL` or `get URL`.
import { Meter, OpenFile } from "../../src/features/scan/index.ts";
import { SmbClient } from "../../src/network/smb/index.ts";

const [verb, first = "", second = ""] = process.argv.slice(2);
await using client = new SmbClient();
if (verb === "put") await client.write(second, new OpenFile({ path: first, location: first }, new Meter()).chunks());
else for await (const _ of client.read(first, { reuseBuffers: true }));

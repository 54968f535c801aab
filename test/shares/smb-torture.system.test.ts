import { expect } from "bun:test";
import { testWith } from "../support/needs.ts";
import { finished } from "../support/product.ts";
import { smbServer, startSamba } from "./smb-support.ts";

// Left out: the slow `large-files` and `rename_dir_bench`, those that skip themselves, and the failures in docs/reference/smb-server.md.
const passing = {
  read: "eof position dir access",
  dir: "find fixed many sorted",
  rename:
    "simple simple_nodelete no_sharing share_delete_and_delete_access no_share_delete_but_delete_access " +
    "share_delete_no_delete_access no_share_delete_no_delete_access msword rename_dir_openfile close-full-information",
  lock:
    "valid-request rw-shared rw-exclusive auto-unlock lock async cancel cancel-tdis cancel-logoff errorcode " +
    "zerobytelength zerobyteread unlock multiple-unlock stacking contend context range overlap truncate",
  compound:
    "related1 related2 related3 related5 related6 related8 related9 unrelated1 invalid1 invalid2 invalid3 invalid4 " +
    "interim1 interim2 compound-break create-write-close",
};

async function outcomes(tests) {
  const { port } = await smbServer();
  const { stdout } = await finished(startSamba("smbtorture", port, tests));
  return stdout.match(/^(success: \S+|(failure|error|skip): [\s\S]*?^\])/gm);
}

testWith("smbtorture")("smb2.connect", async () => {
  expect(await outcomes(["smb2.connect"])).toEqual(["success: connect"]);
});

for (const [suite, list] of Object.entries(passing)) {
  testWith("smbtorture")(`smb2.${suite}`, async () => {
    const names = list.split(" ");
    expect(await outcomes(names.map((name) => `smb2.${suite}.${name}`))).toEqual(
      names.map((name) => `success: ${name}`),
    );
  });
}

import { createHmac, timingSafeEqual } from "node:crypto";
import type { PathTable } from "./path-table.ts";
import { NfsError } from "./status.ts";
import type { TreePath } from "./tree.ts";

// A handle is a form byte, a body and a signature of both. The shortest way to say the path is used, so that
// a folder's worth of short names, or of digests, costs one stored row.
const forms = { path: 1, folderAndName: 2, folderAndHex: 3, storedPath: 4 };
const signatureBytes = 16;
const bodyBytes = 64 - 1 - signatureBytes;
const idBytes = 15;
const packableHex = /^(?:[0-9a-f]{2}){1,32}$/;

export class Handles {
  constructor(
    private readonly secret: Uint8Array,
    private readonly table: PathTable,
  ) {}

  handleOf(path: TreePath): Buffer {
    return this.handlesIn(path.slice(0, -1))(path.at(-1) ?? "");
  }

  /** Makes the handles of one folder's entries, storing the folder at most once. */
  handlesIn(folder: TreePath): (name: string) => Buffer {
    let folderId: Buffer | undefined;
    return (name) => {
      const whole = [...folder, name].join("/");
      if (Buffer.byteLength(whole) <= bodyBytes) return this.signed(forms.path, Buffer.from(whole));
      const isHex = packableHex.test(name);
      const packed = Buffer.from(name, isHex ? "hex" : "utf8");
      if (idBytes + packed.length > bodyBytes) return this.signed(forms.storedPath, this.store(whole));
      folderId ??= this.store(folder.join("/"));
      return this.signed(isHex ? forms.folderAndHex : forms.folderAndName, folderId, packed);
    };
  }

  pathOf(handle: Buffer): TreePath {
    const content = handle.subarray(0, -signatureBytes);
    if (content.length === 0 || !timingSafeEqual(this.signatureOf(content), handle.subarray(content.length)))
      throw new NfsError("BADHANDLE", "the handle was not made by this server");
    const form = content[0];
    const body = content.subarray(1);
    const start = form === forms.path ? body.toString() : this.recall(body.subarray(0, idBytes));
    const path = start === "" ? [] : start.split("/");
    if (form === forms.path || form === forms.storedPath) return path;
    return [...path, body.toString(form === forms.folderAndHex ? "hex" : "utf8", idBytes)];
  }

  private store(path: string): Buffer {
    const id = this.idOf(path);
    this.table.add(id, path);
    return id;
  }

  private recall(id: Buffer): string {
    const path = this.table.get(id);
    if (path === undefined || !this.idOf(path).equals(id)) throw new NfsError("STALE", "the handle is forgotten");
    return path;
  }

  private signed(form: number, ...body: Buffer[]): Buffer {
    const content = Buffer.concat([Buffer.of(form), ...body]);
    return Buffer.concat([content, this.signatureOf(content)]);
  }

  private idOf(path: string): Buffer {
    return createHmac("sha256", this.secret).update("nfs path\0").update(path).digest().subarray(0, idBytes);
  }

  private signatureOf(content: Buffer): Buffer {
    const digest = createHmac("sha256", this.secret).update("nfs handle\0").update(content).digest();
    return digest.subarray(0, signatureBytes);
  }
}

import { quoted } from "../../../../domain/index.ts";
import type { Container } from "../../container.ts";
import { corrupt, unsupported } from "../../failures.ts";
import { msiIdentity } from "../../identity/msi.ts";
import { extractCabinet } from "../cab.ts";
import { MsiDatabase, type Row } from "./database.ts";
import { templateOf } from "./summary.ts";

const deepestFolder = 128;
const longestName = 255;

/** The members are the files of the embedded cabinets, under the paths that they are installed to. */
export async function readMsi(container: Container): Promise<void> {
  const database = new MsiDatabase(container.source);
  const folders = new Map(database.rows("Directory").map((row) => [row.Directory, row]));
  const components = new Map(database.rows("Component").map((row) => [row.Component, row.Directory_]));
  const files = new Map(database.rows("File").map((row) => [row.File, row]));
  const cabinets = new Set(database.rows("Media").map((row) => row.Cabinet ?? ""));

  const missing = new Set(files.keys());
  for (const cabinet of cabinets) {
    if (!cabinet.startsWith("#")) continue;
    const stream = database.stream(cabinet.slice(1));
    if (!stream) throw corrupt(`the installer's cabinet ${quoted(cabinet.slice(1))} is missing`);
    await extractCabinet(container, stream, async (key, data) => {
      const file = files.get(key);
      const path = file ? folderPath(folders, components.get(file.Component_)) + longName(file.FileName) : key;
      missing.delete(key);
      await container.add(path, data.chunks(), data.size);
    });
  }
  if (missing.size > 0) throw unsupported(`an installer that keeps ${missing.size} of its files outside itself`);
  const properties = new Map(database.rows("Property").map((row) => [row.Property, row.Value]));
  container.identity = msiIdentity(properties, templateOf(database));
}

/** Names are written `SHORT~1|Long name`. */
function longName(name = ""): string {
  return name.slice(name.indexOf("|") + 1).slice(0, longestName);
}

/** Ends with a slash, unless it is the root. */
function folderPath(folders: Map<string | undefined, Row>, start: string | undefined): string {
  let path = "";
  let folder = folders.get(start);
  for (let depth = 0; folder?.Directory_Parent && folder.Directory_Parent !== folder.Directory; depth++) {
    if (depth > deepestFolder) throw corrupt("the installer's folders run in a circle");
    const { Directory: key = "", DefaultDir: names = "" } = folder;
    folder = folders.get(folder.Directory_Parent);
    // Windows decides where a standard folder such as ProgramFilesFolder is, so its key is its best name.
    const isStandard = /^[A-Z][A-Za-z0-9]+Folder$/.test(key) && !folder?.Directory_Parent;
    const name = longName(isStandard ? key : names.split(":", 1)[0]);
    if (name !== ".") path = `${name}/${path}`;
  }
  return path;
}

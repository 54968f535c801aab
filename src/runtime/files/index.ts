// Reads local files and folders that may be evidence.
// It follows no link, keeps access times where it may, and reports a file that changes while it is read.

export { readsCapabilities } from "./capabilities.ts";
export { capabilitiesOf, type FolderEntry, folderTree, pathFrom } from "./folder-tree.ts";
export { chunkSize, type Location, OpenFile } from "./open-file.ts";

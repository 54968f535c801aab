// Reads local files and folders that may be evidence.
// It follows no link, keeps access times where it may, and reports a file that changes while it is read.

export { readsCapabilities } from "./capabilities.ts";
export { capabilitiesOf, type FolderEntry, folderTree, pathFrom } from "./folder-tree.ts";
export * from "./location.ts";
export { alternateStreams } from "./ntfs-streams.ts";
export { chunkSize, MeteredFile, OpenFile, type ReadableFile } from "./open-file.ts";

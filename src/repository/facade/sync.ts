// For a front that keeps files of its own. Apart from index.ts, because it needs a file system.
export { syncEach, syncPath } from "../../storage/store/sync.ts";

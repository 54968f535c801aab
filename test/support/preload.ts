import { afterAll, setDefaultTimeout } from "bun:test";
import { removeScratchFolders } from "./scratch.ts";

// Tests start real processes on machines that may be busy; none of them measures time.
setDefaultTimeout(120_000);
afterAll(removeScratchFolders);

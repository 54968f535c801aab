import { afterAll, afterEach } from "bun:test";
import { cleanUp } from "./product.ts";
import { removeScratchFolders } from "./scratch.ts";

afterEach(cleanUp);
afterAll(removeScratchFolders);

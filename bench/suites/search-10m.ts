import { usualSearches } from "./search.ts";

export default (): Promise<void> => usualSearches(10_000_000, 30);

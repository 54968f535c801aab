/** Each region's share of the memory, as GRID divides it. The order gives the number in a `cache` change. */
const shares = {
  "file-information": 15,
  "file-details": 5,
  "package-information": 5,
  "package-details": 3,
  "package-names": 2,
  "unknown-hashes": 0.5,
  "unknown-names": 0.5,
} as const;

export type RegionName = keyof typeof shares;
export const regionNames = Object.keys(shares) as RegionName[];

export function regionSizes(budgetBytes: number): Record<RegionName, { capacity: number; minEntries: number }> {
  const total = Object.values<number>(shares).reduce((sum, share) => sum + share);
  const sizeOf = (name: RegionName) => ({
    capacity: Math.floor((budgetBytes * shares[name]) / total),
    minEntries: name.startsWith("unknown") ? 512 : 250,
  });
  return Object.fromEntries(regionNames.map((name) => [name, sizeOf(name)])) as ReturnType<typeof regionSizes>;
}

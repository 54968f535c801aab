import { KnownGoodError, messageOf, quoted } from "../../domain/index.ts";

export const megabyte = 2 ** 20;
/** Debian has fewer in its whole archive. */
export const mostPackages = 100_000;

export function badInventory(path: string, reason: unknown): KnownGoodError {
  if (reason instanceof KnownGoodError && ["BAD_INVENTORY", "INTERRUPTED"].includes(reason.code)) return reason;
  return new KnownGoodError("BAD_INVENTORY", `cannot use ${quoted(path)}: ${messageOf(reason)}`);
}

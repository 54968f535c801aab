import { KnownGoodError } from "./errors.ts";
import { quoted } from "./text.ts";

const secondsIn: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

/** Of a duration such as `90s`, `6h` or `1h30m`. */
export function secondsOf(duration: string): number {
  const parts = /^(\s*\d{1,6}\s*[smhdw])+\s*$/.test(duration) ? [...duration.matchAll(/(\d+)\s*([a-z])/g)] : [];
  const seconds = parts.reduce((sum, [, count, unit = ""]) => sum + Number(count) * (secondsIn[unit] as number), 0);
  if (seconds > 0) return seconds;
  throw new KnownGoodError("BAD_REQUEST", `${quoted(duration)} is no duration; expected such as 30m, 6h or 1d`);
}

import { isSmbError, SmbError } from "../errors.ts";
import { withoutPassword } from "../url.ts";

/** Says what was being done, and to what. Errors that are not about SMB pass unchanged. */
export function explained(error: unknown, verb: string, url: string): unknown {
  if (!isSmbError(error) || error.code === "BAD_URL") return error;
  const { code, message, status, cause } = error;
  return new SmbError(code, `cannot ${verb} ${withoutPassword(url)}: ${message}`, { status, cause });
}

export async function explaining<Result>(verb: string, url: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw explained(error, verb, url);
  }
}

import { KnownGoodError, quoted } from "../../domain/index.ts";
import { withoutSecrets } from "../../network/download/index.ts";

export type Kind = "apt" | "yum" | "npm" | "pypi" | "oci" | "file";

/** The kind of upstream that has the packages of each ecosystem. */
export const suppliers: Record<string, Kind> = { deb: "apt", rpm: "yum", npm: "npm", pypi: "pypi" };

// The prefix keeps whoever names an upstream from having any other variable sent to it.
const placeholder = /\$\{(UPSTREAM_\w+)\}/g;

export function kindOf(place: string): Kind | undefined {
  const match = /^(?:(apt|yum|npm|pypi|oci)\+)?https?:\/\//i.exec(place);
  return match ? ((match[1]?.toLowerCase() ?? "file") as Kind) : undefined;
}

/** The place with the secrets that the environment holds for it. */
export function withSecrets(place: string): string {
  return place.replace(placeholder, (_, variable: string) => {
    const value = process.env[variable];
    if (!value) throw new KnownGoodError("BAD_CONFIG", `the environment variable ${variable} is not set`);
    return encodeURIComponent(value);
  });
}

export function refuse(reason: string): never {
  throw new KnownGoodError("BAD_REQUEST", reason);
}

/** A place is stored and shown, and so are the URLs of its packages. */
export function assertSafeToStore(place: string): void {
  const mark = "placeholder0";
  const marked = place.replace(placeholder, mark);
  const url = URL.parse(marked.replace(/^\w+\+/, ""));
  if (!kindOf(place) || !url) {
    const expected = "apt+URL, yum+URL, npm+URL, pypi+URL, oci+URL or the URL of a file";
    refuse(`${quoted(withoutSecrets(place))} is no upstream; expected ${expected}`);
  }
  const kept = new URL(withoutSecrets(url.href));
  const secrets = [...url.searchParams].flatMap(([name, value]) =>
    kept.searchParams.getAll(name).includes(value) ? [] : value,
  );
  if ([url.password || url.username || mark, ...secrets].some((secret) => secret !== mark))
    refuse(
      `an upstream's URL is stored and shown, so it may hold no password or token; write \${UPSTREAM_TOKEN} there, and set that environment variable`,
    );
  if (kept.href.includes(mark) || /\$\{/.test(marked))
    refuse(`a variable is named \${UPSTREAM_…}, and stands for the user, the password or a parameter such as "token"`);
  if (kept.search && kindOf(place) !== "file") refuse("the URL of a repository may hold no query");
}

import { z } from "@hono/zod-openapi";
import {
  type Algorithm,
  algorithms,
  hexLength,
  isAllZeros,
  statusOfCode,
  toFailure,
  verdictOf,
} from "../../../domain/index.ts";
import { type Match, maxHashesPerRequest, type ReadFacade } from "../../../repository/facade/index.ts";
import type { ParameterOf, Route } from "../../../repository/routes/index.ts";
import type { Api } from "../api.ts";
import { parseJson, readBody } from "../body.ts";
import { Sessions, sessionSeconds, TopHashes } from "./memory.ts";
import { type Described, describeMatches, matchOfRecord, withCodesExpanded } from "./records.ts";

export interface HashlookupSettings {
  sessions: boolean;
  top: boolean;
}

// hashlookup's own wording, which its clients match on.
const nameInError = { md5: "MD5", sha1: "SHA1", sha256: "SHA-256" };
const nameInMiss = { md5: "MD5", sha1: "SHA-1", sha256: "SHA-256" };
const malformed = (algorithm: Algorithm): string =>
  `${nameInError[algorithm]} value incorrect, expecting a ${nameInError[algorithm]} value in hex format`;

const encoder = new TextEncoder();
const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** In ASCII, as hashlookup's is. Most replies are so already, and the search would take longer than encoding them. */
function reply(value: unknown, status = 200): Response {
  const json = `${JSON.stringify(value)}\n`;
  const bytes = encoder.encode(json);
  const isPlain = bytes.length === json.length && !json.includes("\u007f");
  const body = isPlain ? bytes : json.replace(/[\u007f-\uffff]/g, escaped);
  return new Response(body, { status, headers: { "content-type": "application/json" } });
}

const refuse = (status: number, message: string, more?: object): Response => reply({ message, ...more }, status);
const isDigest = (text: string, algorithm: Algorithm): boolean =>
  text.length === hexLength[algorithm] && /^[0-9a-f]*$/i.test(text) && !isAllZeros(text);
const isHit = ({ records, tags }: Match): boolean => records.length > 0 && verdictOf(tags) !== "unknown";

/** The REST API of CIRCL's hashlookup. docs/reference/compatibility.md lists the deliberate differences. */
export function serveHashlookup(
  api: Api,
  { records: known, reads, log }: ReadFacade,
  settings: HashlookupSettings,
): void {
  const sessions = new Sessions();
  const top = { exist: new TopHashes(), nx: new TopHashes() };

  function route<Path extends string>(
    method: Route["method"],
    path: Path,
    summary: string,
    handle: (request: Request, params: Record<ParameterOf<Path>, string>) => Promise<Response>,
  ): void {
    api.bareRoute<Route>(
      { method, path, role: "read", summary: `hashlookup: ${summary}`, gives: z.unknown(), anySlashes: true },
      async ({ req, env }) => {
        try {
          await api.gate.admit(req.raw, env, "read");
          return await handle(req.raw, req.param() as Record<ParameterOf<Path>, string>);
        } catch (error) {
          const { code, message } = toFailure(error);
          if (statusOfCode[code] >= 500) log("error", "request failed", { code, cause: message });
          return refuse(statusOfCode[code], code === "INTERNAL" ? "Internal Server Error" : message, { code });
        }
      },
    );
  }

  async function fullRecord(match: Match): Promise<Record<string, unknown>> {
    const record = withCodesExpanded((await describeMatches(known, [match]))[0] as Described);
    let parents = 0;
    for (const direction of ["parents", "children"] as const) {
      const { total, sound, records } = await known.relativesOf(match.records[0]?.id as number, {
        direction,
        count: 15,
      });
      if (total === 0) continue;
      if (direction === "parents") parents = sound;
      record[direction === "parents" ? "hashlookup:parent-total" : "hashlookup:children-total"] = total;
      const shown = await describeMatches(known, records.slice(0, total > 15 ? 10 : 15).map(matchOfRecord));
      record[direction] = shown.map(({ flat }) => flat);
    }
    // MISP's module fails without this key, and PyMISP skips an empty value.
    record["SHA-1"] ??= "";
    return { ...record, "hashlookup:trust": record.KnownMalicious ? 0 : Math.min(100, 50 + 5 * parents) };
  }

  for (const algorithm of algorithms) {
    route("get", `/lookup/${algorithm}/{hash}`, "one record", async (request, { hash }) => {
      if (!isDigest(hash, algorithm)) return refuse(400, malformed(algorithm));
      const [match] = (await known.match(algorithm, [hash])) as [Match];
      if (settings.sessions)
        sessions.note(request.headers.get("hashlookup_session") ?? "", hash.toUpperCase(), isHit(match));
      if (settings.top && algorithm === "sha1") top[isHit(match) ? "exist" : "nx"].note(hash.toUpperCase());
      return isHit(match)
        ? reply(await fullRecord(match))
        : refuse(404, `Non existing ${nameInMiss[algorithm]}`, { query: hash });
    });

    route("post", `/bulk/${algorithm}`, "the records of the hashes that are known", async (request) => {
      const body = await readBody(request);
      let hashes: unknown;
      try {
        hashes = (parseJson(body) as { hashes?: unknown } | null)?.hashes;
      } catch {
        return refuse(400, "The browser (or proxy) sent a request that this server could not understand.");
      }
      if (!Array.isArray(hashes))
        return refuse(404, "JSON format incorrect. An array of hashes in the key 'hashes' is expected.");
      if (hashes.some((hash) => typeof hash !== "string")) return refuse(400, "Each of the hashes must be a string.");
      if (hashes.length > maxHashesPerRequest)
        return refuse(413, `A request takes at most ${maxHashesPerRequest} hashes.`);
      const matches = await known.match(
        algorithm,
        hashes.filter((hash) => isDigest(hash, algorithm)),
      );
      return reply((await describeMatches(known, matches.filter(isHit))).map(({ flat }) => flat));
    });
  }

  for (const [direction, noun] of [
    ["parents", "parent"],
    ["children", "child"],
  ] as const) {
    route(
      "get",
      `/${direction}/{sha1}/{count}/{cursor}`,
      `a file's ${direction}`,
      async (_, { sha1, count, cursor }) => {
        if (!isDigest(sha1, "sha1")) return refuse(400, `${malformed("sha1")}.`);
        if (!/^\d+$/.test(count) || !(cursor === "0" || isDigest(cursor, "sha1")))
          return refuse(400, "The count or the cursor is incorrect.");
        const size = Math.min(Number(count) || 100, 10_000);
        const id = (await known.match("sha1", [sha1]))[0]?.records[0]?.id;
        const found =
          id &&
          (await known.relativesOf(id, { direction, after: cursor === "0" ? undefined : cursor, count: size + 1 }));
        if (!found || found.total === 0) return refuse(404, `The SHA1 value has no known ${noun}.`);
        const page = found.records.slice(0, size).map((record) => record.sha1?.toUpperCase());
        return reply({
          [direction]: page,
          cursor: found.records.length > size ? page.at(-1) : "0",
          total: found.total,
        });
      },
    );
  }

  route("get", "/info", "what the database holds", async () => {
    const { items: sets } = await reads.sets.list({ limit: 1000 });
    const rowsOf = (name: string) =>
      sets.find((set) => set.name.toLowerCase() === `nsrl-${name}`)?.memberCount.toString() ?? null;
    return reply({
      "nsrl-version": sets.find(({ name }) => /^nsrl/i.test(name))?.lastProcessed.slice(0, 10) ?? "none",
      "stat:hashlookup_total_keys": await known.count(),
      "stat:nsrl_modern_rds": rowsOf("modern"),
      "stat:nsrl_legacy": rowsOf("legacy"),
      "stat:nsrl_ios": rowsOf("ios"),
      "stat:nsrl_android": rowsOf("android"),
      "hashlookup-version": "1.2",
    });
  });

  const sessionRefusal = (name: string): Response | undefined => {
    if (name.length > 120) return refuse(400, "Expecting a name for the session");
    return settings.sessions ? undefined : refuse(500, "Session feature is not enabled");
  };
  route("get", "/session/create/{name}", "start a named session", async (_, { name }) => {
    const refusal = sessionRefusal(name);
    if (!refusal) sessions.create(name);
    return (
      refusal ?? reply({ message: `Session ${name} created and session will expire in ${sessionSeconds} seconds` })
    );
  });
  route("get", "/session/get/{name}", "what a session looked up", async (_, { name }) => {
    const session = sessions.get(name);
    return (
      sessionRefusal(name) ??
      (session
        ? reply({ nx: [...session.nx], exist: [...session.exist], info: "{}" })
        : refuse(404, "Non-existing session"))
    );
  });
  route("get", "/stats/top", "the most requested SHA-1s", async () => {
    if (!settings.top) return refuse(400, "Public statistics not enabled");
    const exist = top.exist.top(101);
    const matches = await known.match(
      "sha1",
      exist.map(([hash]) => hash),
    );
    return reply({
      nx: top.nx.top(101),
      exist: exist.map((entry, at) => ({ FileName: matches[at]?.records[0]?.path ?? null, "SHA-1": entry })),
    });
  });
}

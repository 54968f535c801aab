// The baselines of the verdict routes: a bare Hono route, and the batch route on a JavaScript Set.
import { Hono } from "hono";
import { digestOf } from "./data.ts";

const known = new Set(Array.from({ length: Number(process.argv[2]) }, (_, file) => digestOf("sha256", file)));
const app = new Hono();
app.get("/v1/verdicts/:hash", (context) => context.json({ verdict: "good" }));
app.post("/v1/verdicts", async (context) => {
  const hashes = (await context.req.text()).trimEnd().split("\n");
  return context.text(`${hashes.map((hash) => (known.has(hash) ? "good" : "unknown")).join("\n")}\n`);
});
console.log(JSON.stringify({ url: Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: app.fetch }).url.origin }));

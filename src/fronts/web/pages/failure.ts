import { html } from "hono/html";
import type { Viewer } from "../page-call.ts";
import { heading } from "../parts/blocks.ts";
import { render } from "../parts/layout.ts";
import { sentence, verdictMark } from "../parts/values.ts";
import { signInView } from "./sign-in.ts";

/** The page for a problem document, with its status. Where a login would help, that is the sign-in page. */
export async function failurePage(problem: Response, request: Request, viewer: Viewer): Promise<Response> {
  const { title, detail, code } = (await problem.json()) as Record<"title" | "detail" | "code", string>;
  const { pathname, search } = new URL(request.url);
  const view =
    code === "UNAUTHENTICATED"
      ? signInView(viewer, { message: detail, next: request.method === "POST" ? "/" : pathname + search })
      : { title, body: heading(title, { above: html`${verdictMark("error")} ${code}`, below: sentence(detail) }) };
  const response = await render({ ...view, status: problem.status }, viewer);
  for (const name of ["retry-after", "www-authenticate"]) {
    const value = problem.headers.get(name);
    if (value) response.headers.set(name, value);
  }
  return response;
}

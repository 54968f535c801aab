import { html } from "hono/html";
import type { Verdict } from "../../../domain/index.ts";
import type { Content, Markup } from "../page-call.ts";
import { link, number, url, verdictMark } from "./values.ts";

// The charts are SVG because the content security policy forbids style attributes.

const expressionOf: Record<Verdict, string> = {
  bad: "infected",
  unknown: "unknown -infected",
  known: "-clean -unknown -infected",
  good: "clean -unknown -infected",
};

export const filesWith = (verdict: Verdict): string => url("/files", { match: expressionOf[verdict] });

/** `counts` are in the order to show. One bad file in a million still gets a visible part of the bar. */
export function verdictBar(counts: [Verdict | "error", number][], linked = false): Markup {
  const total = counts.reduce((sum, [, count]) => sum + count, 0);
  const shares = counts.map(([, count]) => (count > 0 ? Math.max(0.015, count / total) : 0));
  const scale = 100 / shares.reduce((sum, share) => sum + share, 0);
  let end = 0;
  const parts = counts.map(([verdict, count], at) => {
    const width = (shares[at] as number) * scale;
    end += width;
    return count > 0 && html`<rect class="${verdict}" x="${end - width}%" width="${width}%" height="100%"/>`;
  });
  const legend = counts.map(([verdict, count]) => {
    const entry = html`${verdictMark(verdict)} <b>${number(count)}</b>`;
    return html`<li>${linked && verdict !== "error" ? link(filesWith(verdict), entry) : entry}</li>`;
  });
  return html`<div class="scale"><svg class="bar" aria-hidden="true">${parts}</svg></div><ul class="legend">${legend}</ul>`;
}

export interface Plot {
  /** From left to right, with x from 0 to 1. Each value holds until the next. */
  steps: [x: number, value: number][];
  description: string;
  from: Content;
  to: Content;
}

export function stepChart({ steps, description, from, to }: Plot): Markup {
  const top = steps.reduce((most, [, value]) => Math.max(most, value), 1);
  const start = (steps[0]?.[0] ?? 1) * 1000;
  const line = steps.map(([x, value]) => `H${(x * 1000).toFixed(1)}V${(100 - (value / top) * 100).toFixed(1)}`);
  const path = `M${start} 100${line.join("")}H1000`;
  return html`<figure class="chart"><span>${number(top)}</span>
    <svg viewBox="0 0 1000 100" preserveAspectRatio="none" role="img" aria-label="${description}">
      <path class="grid" d="M0 0H1000M0 50H1000"/><path class="area" d="${path}V100Z"/><path class="line" d="${path}"/>
    </svg><figcaption><span>${from}</span><span>${to}</span></figcaption></figure>`;
}

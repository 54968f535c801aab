// The bar and the table. Rows are kept by verdict, so nothing is ever sorted, and only one page is in the document.
import { byId, element } from "./common.browser.ts";
import type { Row } from "./scan.browser.ts";

type Outcome = Row["verdict"];

const order: Outcome[] = ["bad", "unknown", "error", "known", "good"];
const rowsPerPage = 200;

export const number = (value: number): string => value.toLocaleString("en");

const mark = (verdict: Outcome): HTMLElement => element("span", { className: `verdict ${verdict}` }, verdict);

/** Spells out the characters that would hide or reorder a name. */
function text(value: string): HTMLElement {
  const spelled = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return element("bdi", {}, value.replace(/[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu, spelled));
}

function tableRow({ verdict, path, sha256, record, origins = [], error }: Row): HTMLElement {
  const short = { className: "short-hash", title: sha256, textContent: `${sha256?.slice(0, 16)}…` };
  // In a new tab, since leaving this page would lose the results.
  const hash = record ? element("a", { ...short, href: `/files/${record}`, target: "_blank" }) : element("span", short);
  const origin = `${origins[0] ?? ""}${origins.length > 1 ? ` and ${origins.length - 1} more` : ""}`;
  return element(
    "tr",
    {},
    element("td", { className: "tight" }, mark(verdict)),
    element("td", { className: "main" }, element("code", {}, text(path))),
    element("td", {}, ...(error || origin ? [text(error ?? origin)] : [])),
    element("td", { className: "tight" }, ...(sha256 ? [hash] : [])),
  );
}

export class Results {
  readonly #rows: Record<Outcome, Row[]> = { bad: [], unknown: [], error: [], known: [], good: [] };
  #only: Outcome | undefined;
  #start = 0;
  #drawn: Row[] = [];

  constructor() {
    byId("rows").replaceChildren();
    byId("bar").replaceChildren(...order.map((verdict) => element("span", { className: verdict })));
    byId("filters").replaceChildren(
      ...order.map((verdict) => {
        const onclick = () => this.#show(this.#only === verdict ? undefined : verdict, 0);
        return element("button", { className: "filter", onclick }, mark(verdict), " ", element("b", {}));
      }),
    );
    byId("previous").onclick = () => this.#show(this.#only, this.#start - rowsPerPage);
    byId("next").onclick = () => this.#show(this.#only, this.#start + rowsPerPage);
  }

  add(row: Row): void {
    this.#rows[row.verdict].push(row);
  }

  get all(): Row[] {
    return order.flatMap((verdict) => this.#rows[verdict]);
  }

  get count(): number {
    return order.reduce((sum, verdict) => sum + this.#rows[verdict].length, 0);
  }

  get summary(): string {
    return order.map((verdict) => `${number(this.#rows[verdict].length)} ${verdict}`).join(", ");
  }

  draw(): void {
    for (const [at, verdict] of order.entries()) {
      const { length } = this.#rows[verdict];
      const part = byId("bar").children[at] as HTMLElement;
      const filter = byId("filters").children[at] as HTMLElement;
      part.hidden = length === 0;
      part.style.flexGrow = String(length);
      (filter.lastChild as Node).textContent = number(length);
      filter.ariaPressed = String(this.#only === verdict);
    }
    const errors = this.#rows.error.length;
    byId("errors").hidden = errors === 0;
    byId("errors").textContent = `${number(errors)} could not be checked. An error says nothing about a file.`;

    const listed = this.#only ? this.#rows[this.#only] : this.all;
    const page = listed.slice(this.#start, this.#start + rowsPerPage);
    if (page.length !== this.#drawn.length || page.some((row, at) => row !== this.#drawn[at]))
      byId("rows").replaceChildren(...page.map(tableRow));
    this.#drawn = page;
    const end = this.#start + page.length;
    byId("range").textContent =
      end > 0 ? `${number(this.#start + 1)} to ${number(end)} of ${number(listed.length)}` : "None";
    byId<HTMLButtonElement>("previous").disabled = this.#start === 0;
    byId<HTMLButtonElement>("next").disabled = end >= listed.length;
  }

  #show(only: Outcome | undefined, start: number): void {
    this.#only = only;
    this.#start = start;
    this.draw();
    byId("filters").scrollIntoView({ block: "nearest" });
  }
}

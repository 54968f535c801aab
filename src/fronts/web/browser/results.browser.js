// The bar and the table. Rows are kept by verdict, so nothing is ever sorted, and only one page is in the document.
import { byId, element } from "./common.browser.js";

const order = ["bad", "unknown", "error", "known", "good"];
const rowsPerPage = 200;

export const number = (value) => value.toLocaleString("en");

const mark = (verdict) => element("span", { className: `verdict ${verdict}` }, verdict);

/** Spells out the characters that would hide or reorder a name. */
function text(value) {
  const spelled = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return element("bdi", {}, value.replace(/[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu, spelled));
}

function tableRow({ verdict, path, sha256, record, origins = [], error }) {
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
  #rows = new Map(order.map((verdict) => [verdict, []]));
  #only;
  #start = 0;
  #drawn = [];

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

  add(row) {
    this.#rows.get(row.verdict).push(row);
  }

  get all() {
    return [...this.#rows.values()].flat();
  }

  get count() {
    return order.reduce((sum, verdict) => sum + this.#rows.get(verdict).length, 0);
  }

  get summary() {
    return order.map((verdict) => `${number(this.#rows.get(verdict).length)} ${verdict}`).join(", ");
  }

  draw() {
    for (const [at, verdict] of order.entries()) {
      const { length } = this.#rows.get(verdict);
      const part = byId("bar").children[at];
      const filter = byId("filters").children[at];
      part.hidden = length === 0;
      part.style.flexGrow = length;
      filter.lastChild.textContent = number(length);
      filter.ariaPressed = String(this.#only === verdict);
    }
    const errors = this.#rows.get("error").length;
    byId("errors").hidden = errors === 0;
    byId("errors").textContent = `${number(errors)} could not be checked. An error says nothing about a file.`;

    const listed = this.#only ? this.#rows.get(this.#only) : this.all;
    const page = listed.slice(this.#start, this.#start + rowsPerPage);
    if (page.length !== this.#drawn.length || page.some((row, at) => row !== this.#drawn[at]))
      byId("rows").replaceChildren(...page.map(tableRow));
    this.#drawn = page;
    const end = this.#start + page.length;
    byId("range").textContent =
      end > 0 ? `${number(this.#start + 1)} to ${number(end)} of ${number(listed.length)}` : "None";
    byId("previous").disabled = this.#start === 0;
    byId("next").disabled = end >= listed.length;
  }

  #show(only, start) {
    this.#only = only;
    this.#start = start;
    this.draw();
    byId("filters").scrollIntoView({ block: "nearest" });
  }
}

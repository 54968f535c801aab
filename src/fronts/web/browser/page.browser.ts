// What every page gains with a script. All of it is a convenience: the pages work without.
import { announce, asError, byId, element, pause } from "./common.browser.ts";

const query = document.querySelector<HTMLTextAreaElement>("#query");

query?.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  query.form?.requestSubmit();
});

query?.addEventListener("input", () => {
  query.rows = Math.min(6, query.value.split("\n", 6).length);
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || !query || (event.target as Element).matches("input, textarea, select")) return;
  event.preventDefault();
  query.focus();
  query.select();
});

document.addEventListener("click", async ({ target }) => {
  if (!(target instanceof Element && target.matches("[data-copy]"))) return;
  const hash = target.previousElementSibling as Element;
  getSelection()?.selectAllChildren(hash);
  // Over plain HTTP a browser offers only the older command.
  const copied = await (navigator.clipboard?.writeText(hash.textContent).then(
    () => true,
    () => false,
  ) ?? document.execCommand("copy"));
  target.textContent = copied ? "Copied" : "Selected";
  announce(target.textContent);
  await pause(2);
  target.textContent = "Copy";
});

type Control = Partial<Pick<HTMLAnchorElement, "href"> & Pick<HTMLButtonElement, "form">> & HTMLElement;

const focusable = (region: Element): Control[] => [...region.querySelectorAll<Control>("a, button")];
const identityOf = (control: Control): string | undefined => control.href ?? control.form?.action;

async function refresh(shown: Element): Promise<void> {
  const response = await fetch(location.href);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("live");
  if (!fresh) throw new Error(`the server answered ${response.status}`);
  if (fresh.isEqualNode(shown)) return;
  const focused = shown.contains(document.activeElement) && identityOf(document.activeElement as Control);
  shown.replaceWith(fresh);
  focusable(fresh)
    .find((control) => identityOf(control) === focused)
    ?.focus({ preventScroll: true });
}

const stale = element("p", { className: "notice", role: "alert" });

while (document.querySelector("#live[data-live]")) {
  await pause(byId("live").querySelector(".state.running, .state.queued") ? 1 : 3);
  if (document.hidden) continue;
  try {
    await refresh(byId("live"));
    stale.remove();
  } catch (error) {
    stale.textContent = `This is no longer up to date: ${asError(error).message}.`;
    if (!stale.isConnected) byId("live").before(stale);
  }
}

/** For an element that the page always has. */
export const byId = <Kind extends HTMLElement = HTMLElement>(id: string): Kind => document.getElementById(id) as Kind;

/** Children are nodes or text, never markup. */
export function element<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  properties: Partial<HTMLElementTagNameMap[Name]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Name] {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

/** Tells a screen reader. */
export function announce(message: string): void {
  byId("announcer").textContent = message;
}

export const pause = (seconds: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

export const asError = (thrown: unknown): Error => (thrown instanceof Error ? thrown : new Error(String(thrown)));

export class Refusal extends Error {
  constructor(
    readonly status: number,
    body: string,
  ) {
    super(reasonOf(status, body));
  }
}

/** Gives the JSON answer, or throws the server's reason. It waits out a rate limit a few times. */
export async function post<Answer>(path: string, body: object, signal?: AbortSignal): Promise<Answer> {
  const token = document.querySelector<HTMLMetaElement>("meta[name=csrf-token]")?.content ?? "";
  const headers = { "content-type": "application/json", "x-csrf-token": token };
  for (let attempt = 1; ; attempt++) {
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body), signal });
    if (response.ok) return response.json();
    if (response.status !== 429 || attempt === 10) throw new Refusal(response.status, await response.text());
    await pause(Number(response.headers.get("retry-after")) || 1);
  }
}

/** A proxy's error page is no problem document. */
export function reasonOf(status: number, body: string): string {
  try {
    return JSON.parse(body).detail ?? `the server answered ${status}`;
  } catch {
    return `the server answered ${status}`;
  }
}

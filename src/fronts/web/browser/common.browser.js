export const byId = (id) => document.getElementById(id);

/** Children are nodes or text, never markup. */
export function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

/** Tells a screen reader. */
export function announce(message) {
  byId("announcer").textContent = message;
}

export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

/** Gives the JSON answer, or throws the server's reason. It waits out a rate limit a few times. */
export async function post(path, body, signal) {
  const token = document.querySelector("meta[name=csrf-token]").content;
  const headers = { "content-type": "application/json", "x-csrf-token": token };
  for (let attempt = 1; ; attempt++) {
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body), signal });
    if (response.ok) return response.json();
    const { status } = response;
    if (status !== 429 || attempt === 10)
      throw Object.assign(new Error(reasonOf(status, await response.text())), { status });
    await pause(Number(response.headers.get("retry-after")) || 1);
  }
}

/** A proxy's error page is no problem document. */
export function reasonOf(status, body) {
  try {
    return JSON.parse(body).detail ?? `the server answered ${status}`;
  } catch {
    return `the server answered ${status}`;
  }
}

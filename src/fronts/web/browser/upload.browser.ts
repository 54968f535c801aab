import { asError, byId, post, Refusal, reasonOf } from "./common.browser.ts";
import type { PreparedUpload } from "./messages.ts";

const form = byId<HTMLFormElement>("upload");
const progress = byId<HTMLProgressElement>("upload-progress");
const failure = byId("upload-error");
const question = byId("upload-question");
const field = (name: string): HTMLInputElement | null => form.elements.namedItem(name) as HTMLInputElement | null;

/** XMLHttpRequest, because fetch reports no progress of an upload. */
function put(path: string, file: File, onProgress: (sent: number) => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    const fail = (reason: string): void => reject(new Error(`${file.name}: ${reason}`));
    request.upload.onprogress = ({ loaded }) => onProgress(loaded);
    request.onload = () => (request.status < 300 ? resolve() : fail(reasonOf(request.status, request.responseText)));
    request.onerror = () => fail("it cannot be read, or the connection was lost");
    request.open("PUT", path);
    request.send(file);
  });
}

/** Undefined if the name is taken, and the user must first be asked. */
async function prepare(files: File[], replace: boolean): Promise<PreparedUpload | undefined> {
  try {
    return await post<PreparedUpload>("/jobs", {
      names: files.map(({ name }) => name),
      package: field("package")?.value.trim() || undefined,
      verdict: field("verdict")?.value,
      replace,
    });
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 409)) throw error;
    (question.firstElementChild as Element).textContent = error.message;
    question.hidden = false;
    return undefined;
  }
}

async function upload(replace: boolean): Promise<void> {
  const files = [...(field("files")?.files ?? [])];
  const job = await prepare(files, replace);
  if (!job) return;
  const { id, uploads } = job;
  progress.max = files.reduce((sum, { size }) => sum + size, 1);
  let sent = 0;
  for (const [at, file] of files.entries()) {
    await put(uploads[at] as string, file, (loaded) => {
      progress.value = sent + loaded;
    });
    sent += file.size;
  }
  await post(`/jobs/${id}/start`, {});
  location.assign(`/jobs/${id}`);
}

// The answer holds only for the name that was asked about.
form.addEventListener("input", () => {
  question.hidden = true;
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  form.inert = failure.hidden = question.hidden = true;
  Object.assign(progress, { hidden: false, value: 0 });
  try {
    await upload(event.submitter?.getAttribute("name") === "replace");
  } catch (error) {
    Object.assign(failure, { hidden: false, textContent: `The upload failed: ${asError(error).message}.` });
  } finally {
    form.inert = false;
    progress.hidden = true;
  }
});

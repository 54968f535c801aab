import { byId, post, reasonOf } from "./common.browser.js";

const [form, progress, failure, question] = ["upload", "upload-progress", "upload-error", "upload-question"].map(byId);

/** XMLHttpRequest, because fetch reports no progress of an upload. */
function put(path, file, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    const fail = (reason) => reject(new Error(`${file.name}: ${reason}`));
    request.upload.onprogress = ({ loaded }) => onProgress(loaded);
    request.onload = () => (request.status < 300 ? resolve() : fail(reasonOf(request.status, request.responseText)));
    request.onerror = () => fail("it cannot be read, or the connection was lost");
    request.open("PUT", path);
    request.send(file);
  });
}

/** Undefined if the name is taken, and the user must first be asked. */
async function prepare(files, replace) {
  try {
    return await post("/jobs", {
      names: files.map(({ name }) => name),
      package: form.elements.package.value.trim() || undefined,
      verdict: form.elements.verdict?.value,
      replace,
    });
  } catch (error) {
    if (error.status !== 409) throw error;
    question.firstElementChild.textContent = error.message;
    question.hidden = false;
    return undefined;
  }
}

async function upload(replace) {
  const files = [...form.elements.files.files];
  const job = await prepare(files, replace);
  if (!job) return;
  const { id, uploads } = job;
  progress.max = files.reduce((sum, { size }) => sum + size, 1);
  let sent = 0;
  for (const [at, file] of files.entries()) {
    await put(uploads[at], file, (loaded) => {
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
    await upload(event.submitter?.name === "replace");
  } catch (error) {
    Object.assign(failure, { hidden: false, textContent: `The upload failed: ${error.message}.` });
  } finally {
    form.inert = false;
    progress.hidden = true;
  }
});

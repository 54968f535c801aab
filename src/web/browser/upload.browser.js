import { byId, post, reasonOf } from "./common.browser.js";

const [form, progress, failure] = ["upload", "upload-progress", "upload-error"].map(byId);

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

async function upload() {
  const files = [...form.elements.files.files];
  const { id, uploads } = await post("/jobs", {
    names: files.map(({ name }) => name),
    package: form.elements.package.value.trim() || undefined,
    verdict: form.elements.verdict?.value,
  });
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

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  form.inert = failure.hidden = true;
  Object.assign(progress, { hidden: false, value: 0 });
  try {
    await upload();
  } catch (error) {
    Object.assign(failure, { hidden: false, textContent: `The upload failed: ${error.message}.` });
  } finally {
    form.inert = false;
    progress.hidden = true;
  }
});

import { createHash } from "node:crypto";
import { createServer, STATUS_CODES } from "node:http";
import { createServer as createTlsServer } from "node:https";

export const hexOf = (algorithm, bytes) => createHash(algorithm).update(bytes).digest("hex");

/**
 * A web server on loopback that publishes files, misbehaves on demand and records every request.
 * Use it with `await using`, or call `stop()`. `tls` is `{ cert, key }`; `authorization` is a header value to demand.
 */
export async function startOrigin({ tls, authorization } = {}) {
  const handlers = new Map();
  const faults = new Map();
  const requests = [];

  const serve = (request, response) => {
    const path = decodeURIComponent(request.url.split("?")[0]);
    requests.push({
      path,
      url: request.url,
      headers: request.headers,
      serverName: request.socket.servername,
      get status() {
        return response.statusCode;
      },
    });
    if (authorization && request.headers.authorization !== authorization) return answer(401)(request, response);
    (faults.get(path)?.shift() ?? handlers.get(path) ?? answer(404))(request, response);
  };
  const server = tls ? createTlsServer(tls, serve) : createServer(serve);
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  const url = `${tls ? "https" : "http"}://127.0.0.1:${port}`;

  const handle = (path, handler) => {
    handlers.set(path, handler);
    return url + path;
  };
  const stop = async () => {
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
  };
  return {
    url,
    port,
    requests,
    /** The statuses sent so far, for one path or for all. */
    statuses: (path) => requests.filter((request) => !path || request.path === path).map(({ status }) => status),
    /** Gives the file's URL. The ETag follows the content; `etag: null` or `lastModified: null` leaves one out. */
    publish: (path, body, options) => handle(path, file(body, options)),
    redirect: (path, location, status = 302) => handle(path, answer(status, { location })),
    /** Serves a path with a node:http handler. */
    handle,
    remove: (path) => handlers.delete(path),
    /** The next requests for the path get these handlers, one each, before it is served as usual again. */
    failNext: (path, ...failures) => faults.set(path, failures),
    stop,
    [Symbol.asyncDispose]: stop,
  };
}

function file(content, options = {}) {
  const body = Buffer.from(content);
  const { etag = `"${hexOf("sha1", body)}"`, lastModified = new Date("2024-05-06T07:08:09Z"), headers } = options;
  const validators = { ...(etag && { etag }), ...(lastModified && { "last-modified": lastModified.toUTCString() }) };
  return (request, response) => {
    const { "if-none-match": knownTag, "if-modified-since": knownTime } = request.headers;
    const isUnchanged = knownTag ? knownTag === etag : lastModified && new Date(knownTime) >= lastModified;
    if (isUnchanged) response.writeHead(304, validators).end();
    else response.writeHead(200, { ...validators, "content-length": body.length, ...headers }).end(body);
  };
}

export const answer =
  (status, headers = {}) =>
  (_request, response) =>
    response.writeHead(status, headers).end(STATUS_CODES[status]);

/** Closes the connection before any answer. */
export const hangUp = (request) => request.socket.destroy();

/** Sends the start of a body and closes the connection. Without `announced` the body is chunked. */
export const cutOff = (start, announced) => (request, response) => {
  response.writeHead(200, announced ? { "content-length": announced } : {});
  response.write(start, () => request.socket.end());
};

/** Sends the start of a body and then nothing, with the connection open. */
export const stall = (start) => (_request, response) => response.writeHead(200).write(start);

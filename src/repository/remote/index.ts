// `connect`: the facade over HTTP. Files are hashed here, and only bytes that the server lacks are sent.
// Whatever is not a clear answer from knowngood becomes an error.

export { type ConnectOptions, connect, connectWith } from "./connect.ts";

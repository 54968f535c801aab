export { type ConnectOptions, connect, connectWith } from "./connect.ts";

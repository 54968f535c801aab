// nsrlsvr's line protocol, for nsrllookup and Plaso. Callers discard what gets a 1, so only `good` and `known` do.
// The protocol has no errors, so an outage closes the connection.

export { listenAsNsrlsvr, type NsrlListener } from "./server.ts";

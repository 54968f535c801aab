export { listenAsNsrlsvr, type NsrlListener } from "./server.ts";

export * from "./acceptor.ts";
export * from "./initiator.ts";
export * from "./ntlm-keys.ts";
export * from "./ntlm-messages.ts";
export * from "./spnego.ts";

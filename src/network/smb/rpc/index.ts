export * from "./binding.ts";
export * from "./lsa.ts";
export * from "./ndr.ts";
export * from "./pdu.ts";
export * from "./responder.ts";
export * from "./srvsvc.ts";
export * from "./srvsvc-answers.ts";

// Webhooks: changes of verdict, sent to the receivers that the config names.
// Each receiver gets each change at least once and in order, however many nodes there are.

export { type WebhookState, Webhooks } from "./webhooks.ts";

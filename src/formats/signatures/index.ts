// Authenticode signatures of PE files, installers and cabinets, checked against the user's roots with no network.
// Whatever the bytes are, the answer is a state and a reason. Only a failed read throws.

export { authentihashOf, type OneSignature, type Signature, type SignatureState, signatureOf } from "./authenticode.ts";
export type { CertificateFacts } from "./certificate.ts";
export { Malformed } from "./der.ts";
export { type Roots, readRoots, rootsIn } from "./roots.ts";
export type { Timestamp } from "./timestamp.ts";

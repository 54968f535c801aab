import { expect, test } from "bun:test";
import { der } from "./der.ts";
import {
  answerChallenge,
  firstLoginToken,
  LoginAcceptor,
  ntHash,
  ntlmOid,
  spnegoInit,
  spnegoResponse,
} from "./index.ts";

const account = { user: "Änne", domain: "Office", password: "secret" };
const negotiate = spnegoInit.decode(firstLoginToken).token;
const kerberosOid = der(6, Buffer.from("2a864886f712010202", "hex"));

test("only the right hash verifies, and both sides get one key", () => {
  const acceptor = new LoginAcceptor("SERVER");
  const answer = answerChallenge(account, "host", acceptor.accept(firstLoginToken));
  const claim = acceptor.accept(answer.token);
  expect(claim).toMatchObject({ user: "Änne", domain: "Office" });
  expect(claim.verify(ntHash("other"))).toBeUndefined();
  const { sessionKey, finalToken } = claim.verify(ntHash("secret"));
  expect(sessionKey).toEqual(answer.sessionKey);
  expect(() => answer.confirm(finalToken)).not.toThrow();
});

test("NTLM works without SPNEGO around it", () => {
  const acceptor = new LoginAcceptor("SERVER");
  const answer = answerChallenge(account, "host", spnegoResponse.encode({ token: acceptor.accept(negotiate) }));
  const claim = acceptor.accept(spnegoResponse.decode(answer.token).token);
  expect(claim.verify(ntHash("secret")).sessionKey).toEqual(answer.sessionKey);
});

test("a client that prefers Kerberos is steered to NTLM, and its list of mechanisms is checked", () => {
  const acceptor = new LoginAcceptor("SERVER");
  const first = spnegoInit.encode({ mechanisms: der(0x30, kerberosOid, ntlmOid), token: Buffer.from("a ticket") });
  expect(spnegoResponse.decode(acceptor.accept(first)).token).toBeUndefined();
  const answer = answerChallenge(account, "host", acceptor.accept(spnegoResponse.encode({ token: negotiate })));
  // Our client's checksum covers a list that holds only NTLM.
  expect(acceptor.accept(answer.token).verify(ntHash("secret"))).toBeUndefined();
  const withoutChecksum = spnegoResponse.encode({ token: spnegoResponse.decode(answer.token).token });
  expect(acceptor.accept(withoutChecksum).verify(ntHash("secret")).sessionKey).toEqual(answer.sessionKey);
});

test("a client that has only Kerberos is refused", () => {
  const first = spnegoInit.encode({ mechanisms: der(0x30, kerberosOid) });
  expect(() => new LoginAcceptor("SERVER").accept(first)).toThrow("does not offer NTLM");
});

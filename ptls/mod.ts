/**
 * PTLS, the secure channel of Tedee locks: the handshake in both roles, records and alerts. Bytes in, bytes out, with
 * no I/O, timer or clock. A frame is a view of a larger buffer, as a Node `Buffer` is: send the view, not its `buffer`.
 *
 * @example A whole handshake, with both ends in one process
 * ```ts
 * import assert from "node:assert/strict";
 * import { acceptHandshake, startHandshake, webCryptoSigner } from "@latchkey/tedee/ptls";
 *
 * async function newKey() {
 *   const pair = await crypto.subtle.generateKey({ name: "ECDSA", namedCurve: "P-256" }, false, ["sign"]);
 *   const publicKey = new Uint8Array(await crypto.subtle.exportKey("raw", pair.publicKey));
 *   return { publicKey, signer: webCryptoSigner(pair.privateKey) };
 * }
 * const [lock, device] = [await newKey(), await newKey()];
 * const identity = { lockPublicKey: lock.publicKey, certificate: Uint8Array.of(1), signer: device.signer };
 *
 * const hello = await startHandshake();
 * const lockHello = await acceptHandshake(hello.frame, lock.signer);
 * const challenge = hello.receive(lockHello.frame, Date.now());
 * const lockProof = await lockHello.receive(challenge.frame);
 * const proof = await challenge.receive(lockProof.frame, identity);
 * const decision = await lockProof.receive(proof.frames[0]!);
 * const accepted = await decision!.accept(device.publicKey);
 * const session = await proof.receive(accepted.frame);
 *
 * const record = await accepted.session.open(await session.seal(Uint8Array.of(0x5a)));
 * assert.deepEqual(record?.plaintext, Uint8Array.of(0x5a));
 * ```
 *
 * @module
 */
export {
  type ClientChallenge,
  type ClientHello,
  type ClientIdentity,
  type ClientProof,
  startHandshake,
} from "./client.ts";
export { AlertError, type AlertName, PtlsError, type PtlsErrorCode } from "./errors.ts";
export { FrameType, frameType, readAlert } from "./frame.ts";
export { acceptHandshake, type AcceptOptions, type LockDecision, type LockHello, type LockProof } from "./lock.ts";
export type { Aead, Awaitable, CryptoProvider, Signer } from "./provider.ts";
export type { Session, SessionRecord } from "./records.ts";
export { webCrypto, webCryptoSigner } from "./webcrypto.ts";

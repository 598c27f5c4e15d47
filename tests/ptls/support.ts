import { createECDH } from "node:crypto";
import { provider as mixed } from "../../lock/provider/mixed.ts";
import { provider as native } from "../../lock/provider/native.ts";
import { acceptHandshake, startHandshake, webCrypto } from "../../ptls/mod.ts";
import { nobleCrypto, nobleSigner } from "../../ptls/noble.ts";

const b64url = (bytes) => bytes.toBase64({ alphabet: "base64url", omitPadding: true });

const toCryptoKey = (scalar, point) =>
  crypto.subtle.importKey(
    "jwk",
    { kty: "EC", crv: "P-256", d: b64url(scalar), x: b64url(point.slice(1, 33)), y: b64url(point.slice(33)) },
    { name: "ECDH", namedCurve: "P-256" },
    false,
    ["deriveBits"],
  );

function toEcdh(scalar) {
  const ecdh = createECDH("prime256v1");
  ecdh.setPrivateKey(scalar);
  return ecdh;
}

/** Each provider, with the way to turn a vector's scalar into its kind of private key. */
export const PROVIDERS = [
  { name: "WebCrypto", provider: webCrypto, importKey: toCryptoKey },
  { name: "noble", provider: nobleCrypto, importKey: (scalar) => scalar },
  { name: "Deno's default", provider: mixed, importKey: toCryptoKey },
  { name: "Bun's default", provider: native, importKey: toEcdh },
];

export function newKey() {
  const { privateKey, publicKey } = nobleCrypto.generateKey();
  return { publicKey, signer: nobleSigner(privateKey) };
}

/** A handshake between the two roles. `tamper(step, frame)` may replace any of its frames. */
export async function handshake(provider, { tamper = (_, frame) => frame, lock = newKey(), trusted = lock } = {}) {
  const device = newKey();
  const identity = { lockPublicKey: trusted.publicKey, certificate: new Uint8Array(200), signer: device.signer };
  const hello = await startHandshake({ provider });
  const lockHello = await acceptHandshake(tamper(0, hello.frame), lock.signer, { provider });
  const challenge = hello.receive(tamper(1, lockHello.frame), 1797824739848);
  const lockProof = await lockHello.receive(tamper(2, challenge.frame));
  const proof = await challenge.receive(tamper(3, lockProof.frame), identity);
  await lockProof.receive(tamper(4, proof.frames[0]));
  const decision = await lockProof.receive(tamper(5, proof.frames[1]));
  if (!decision) return null;
  const accepted = await decision.accept(device.publicKey);
  return { client: await proof.receive(tamper(6, accepted.frame)), lock: accepted.session };
}

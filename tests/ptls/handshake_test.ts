import { p256 } from "@noble/curves/nist.js";
import * as fc from "fast-check";
import {
  acceptHandshake,
  AlertError,
  PtlsError,
  readAlert,
  startHandshake,
  webCrypto,
  webCryptoSigner,
} from "../../ptls/mod.ts";
import { nobleCrypto } from "../../ptls/noble.ts";
import { fromDer, toDer } from "../../ptls/signature.ts";
import { assert } from "../support/assert.ts";
import { handshake, newKey, PROVIDERS } from "./support.ts";

for (const { name, provider } of PROVIDERS) {
  Deno.test(`${name}: a lock with another key gets no certificate`, async () => {
    const steps = [];
    const tamper = (step, frame) => (steps.push(step), frame);
    await assert.rejects(handshake(provider, { trusted: newKey(), tamper }), { code: "bad-signature" });
    assert.deepEqual(steps, [0, 1, 2, 3]);
  });

  Deno.test(`${name}: a flipped bit in any signed frame fails with a typed error`, async () => {
    const flip = fc.record({
      at: fc.integer({ min: 0, max: 5 }),
      index: fc.nat(),
      bit: fc.integer({ min: 0, max: 7 }),
    });
    await fc.assert(
      fc.asyncProperty(flip, async ({ at, index, bit }) => {
        const tamper = (step, frame) => {
          const position = 1 + index % (frame.length - 1);
          return step === at ? frame.with(position, frame[position] ^ (1 << bit)) : frame;
        };
        await assert.rejects(handshake(provider, { tamper }), PtlsError);
      }),
      { seed: 1, numRuns: 40 },
    );
  });

  Deno.test(`${name}: noise in place of any frame gives a typed error or no session`, async () => {
    const noise = fc.uint8Array({ maxLength: 600, size: "max" });
    await fc.assert(
      fc.asyncProperty(fc.integer({ min: 0, max: 5 }), noise, fc.boolean(), async (at, bytes, keepHeader) => {
        const tamper = (step, frame) => step !== at ? frame : keepHeader ? Uint8Array.of(frame[0], ...bytes) : bytes;
        const outcome = await handshake(provider, { tamper }).catch((error) => error);
        assert(outcome === null || outcome instanceof PtlsError, String(outcome));
      }),
      { seed: 2, numRuns: 40 },
    );
  });
}

Deno.test("alerts 0 to 6 are typed, at every step of the client", async () => {
  const names = [
    "none",
    "error",
    "no-trusted-time",
    "session-timeout",
    "disconnected",
    "bad-certificate",
    "not-registered",
    "unknown",
  ];
  assert.deepEqual(names.map((_, code) => readAlert(Uint8Array.of(0x34, code)).alert), names);
  assert.equal(readAlert(Uint8Array.of(4)), null);
  for (const at of [1, 3, 6]) {
    const error = await handshake(webCrypto, { tamper: (step, frame) => step === at ? Uint8Array.of(4, 5) : frame })
      .catch((error) => error);
    assert(error instanceof AlertError);
    assert.equal(error.alert, "bad-certificate");
  }
});

Deno.test("a step works once", async () => {
  const hello = await startHandshake();
  const { frame } = await acceptHandshake(hello.frame, newKey().signer);
  hello.receive(frame, 1);
  assert.throws(() => hello.receive(frame, 1), TypeError);
});

Deno.test("the lock caps what it collects from a client", async () => {
  const hello = await startHandshake();
  const lockHello = await acceptHandshake(hello.frame, newKey().signer);
  const proof = await lockHello.receive(hello.receive(lockHello.frame, 1).frame);
  const piece = new Uint8Array(501).fill(6);
  for (let count = 0; count < 4; count++) assert.equal(await proof.receive(piece), null);
  await assert.rejects(proof.receive(piece), { code: "malformed" });
});

Deno.test("a non-extractable WebCrypto key signs what noble verifies", async () => {
  const pair = await crypto.subtle.generateKey({ name: "ECDSA", namedCurve: "P-256" }, false, ["sign"]);
  const publicKey = new Uint8Array(await crypto.subtle.exportKey("raw", pair.publicKey));
  const data = Uint8Array.of(1, 2, 3);
  assert(nobleCrypto.verify(publicKey, await webCryptoSigner(pair.privateKey).sign(data), data));
});

Deno.test("signatures convert to and from DER as noble converts them", () => {
  const scalar = fc.integer({ min: 1, max: 255 }).chain((bits) => fc.bigInt({ min: 1n, max: 1n << BigInt(bits) }));
  fc.assert(
    fc.property(scalar, scalar, fc.uint8Array({ maxLength: 80, size: "max" }), (r, s, noise) => {
      const signature = new p256.Signature(r, s);
      const [raw, der] = [signature.toBytes("compact"), signature.toBytes("der")];
      assert.deepEqual(toDer(raw), der);
      assert.deepEqual(fromDer(der), raw);
      assert.equal(fromDer(Uint8Array.of(...der, 0)), null);
      assert.equal(fromDer(noise), null);
    }),
    { seed: 3, numRuns: 300 },
  );
});

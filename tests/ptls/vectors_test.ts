import { fromHex, toHex } from "../../internal/bytes.ts";
import { acceptHandshake, startHandshake } from "../../ptls/mod.ts";
import { RecordSession } from "../../ptls/records.ts";
import { assert } from "../support/assert.ts";
import vectors from "../vectors/ptls.json" with { type: "json" };
import { PROVIDERS } from "./support.ts";

/** A frame as we send it: without the frame number in the header's upper half. */
const unnumbered = (hex) => "0" + hex.slice(1);

/** The provider, with its randomness replaced by that of a vector's hello. */
async function pinned({ provider, importKey }, scalar, helloHex, sessionId) {
  const hello = fromHex(helloHex);
  const publicKey = hello.slice(36, 101);
  const privateKey = await importKey(fromHex(scalar), publicKey);
  const random = (length) => length === 32 ? hello.slice(4, 36) : sessionId;
  return { ...provider, random, generateKey: () => ({ privateKey, publicKey }) };
}

async function checkFirstRecords(session, sent, received) {
  for (const { plain, frame } of sent.slice(0, 3)) {
    assert.equal(toHex(await session.seal(fromHex(plain))), unnumbered(frame));
  }
  for (const { counter, plain, frame } of received.slice(0, 3)) {
    const record = await session.open(fromHex(frame));
    assert.deepEqual([record.counter, toHex(record.plaintext)], [counter, plain]);
  }
}

Deno.test("the vectors are all here", () => {
  assert.equal(vectors.length, 5);
  assert.equal(vectors.flatMap(({ records }) => [...records.toLock, ...records.fromLock]).length, 60);
});

for (const entry of PROVIDERS) {
  for (const { name, given, frames, derived, records } of vectors) {
    Deno.test(`${entry.name}, client: ${name}`, async () => {
      const hello = await startHandshake({
        provider: await pinned(entry, given.clientEphemeralKey, frames.clientHello),
      });
      assert.equal(toHex(hello.frame), frames.clientHello);
      const challenge = hello.receive(fromHex(frames.lockHello), given.nowMs);
      assert.equal(toHex(challenge.frame), frames.challenge);
      let signed;
      const proof = await challenge.receive(fromHex(frames.lockVerify), {
        lockPublicKey: fromHex(given.lockPublicKey),
        certificate: fromHex(given.certificate),
        signer: { sign: (data) => (signed = data, fromHex(given.clientSignature)) },
      });
      assert.equal(toHex(signed), derived.clientSignedBytes);
      assert.deepEqual(proof.frames.map(toHex), frames.clientVerify);
      await checkFirstRecords(await proof.receive(fromHex(frames.initialized)), records.toLock, records.fromLock);
    });

    Deno.test(`${entry.name}, lock: ${name}`, async () => {
      const sessionId = fromHex(frames.initialized).slice(1);
      const provider = await pinned(entry, given.lockEphemeralKey, frames.lockHello, sessionId);
      const signer = { sign: () => fromHex(given.lockSignature) };
      const mtu = fromHex(frames.lockHello)[2];
      const hello = await acceptHandshake(fromHex(frames.clientHello), signer, { provider, mtu });
      assert.equal(toHex(hello.frame), unnumbered(frames.lockHello));
      const proof = await hello.receive(fromHex(frames.challenge));
      assert.equal(toHex(proof.frame), unnumbered(frames.lockVerify));
      let decision;
      for (const piece of frames.clientVerify) decision = await proof.receive(fromHex(piece));
      assert.equal(toHex(decision.certificate), given.certificate);
      const { frame, session } = await decision.accept(fromHex(given.clientPublicKey));
      assert.equal(toHex(frame), unnumbered(frames.initialized));
      await checkFirstRecords(session, records.fromLock, records.toLock);
    });

    Deno.test(`${entry.name}, every record: ${name}`, async () => {
      for (
        const [list, { key, iv }] of [[records.toLock, derived.clientTraffic], [records.fromLock, derived.lockTraffic]]
      ) {
        const direction = { aead: await entry.provider.aead(fromHex(key)), iv: fromHex(iv) };
        for (const { counter, plain, frame } of list) {
          const session = new RecordSession(direction, direction, counter);
          assert.equal(toHex(await session.seal(fromHex(plain))), unnumbered(frame));
          assert.equal(toHex((await session.open(fromHex(frame))).plaintext), plain);
        }
      }
    });
  }
}

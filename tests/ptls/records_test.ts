import * as fc from "fast-check";
import { nobleCrypto } from "../../ptls/noble.ts";
import { RecordSession } from "../../ptls/records.ts";
import { assert } from "../support/assert.ts";
import { PROVIDERS } from "./support.ts";

async function setUp(count, { provider = nobleCrypto, first = 0 } = {}) {
  const key = { aead: await provider.aead(new Uint8Array(16)), iv: new Uint8Array(12).fill(7) };
  const session = new RecordSession(key, key, first);
  const frames = await Promise.all(Array.from({ length: count }, (_, index) => session.seal(Uint8Array.of(index))));
  const open = async (index) => (await session.open(frames[index]))?.counter ?? null;
  return { session, frames, open };
}

const noise = (seed) => Uint8Array.of(1, ...new Uint8Array(20).fill(seed));

for (const { name, provider } of PROVIDERS) {
  Deno.test(`${name}: swapped and repeated frames, opened at once, each pass exactly once`, async () => {
    const order = fc.shuffledSubarray([0, 1, 2, 3, 4, 5].flatMap((index) => Array(8).fill(index)), { minLength: 48 });
    await fc.assert(
      fc.asyncProperty(order, async (order) => {
        const { open } = await setUp(6, { provider });
        const counters = (await Promise.all(order.map(open))).filter((counter) => counter !== null);
        assert.deepEqual(counters, [...new Set(order)]);
      }),
      { seed: 4, numRuns: 10 },
    );
  });
}

Deno.test("the window reaches 5 ahead and keeps the last 10 skipped", async () => {
  const { open } = await setUp(20);
  const opened = [];
  for (const index of [6, 5, 11, 13, 0, 1, 12]) opened.push(await open(index));
  assert.deepEqual(opened, [null, 5, 11, 13, null, 1, 12]);
});

Deno.test("three different bad frames in a row end the session; their copies and a good frame between do not", async () => {
  const { session, open } = await setUp(1);
  for (const seed of [1, 1, 1, 2, 2, 2]) assert.equal(await session.open(noise(seed)), null);
  assert.equal(await open(0), 0);
  for (const seed of [3, 4]) assert.equal(await session.open(noise(seed)), null);
  await assert.rejects(session.open(noise(5)), { code: "bad-record" });
});

Deno.test("a counter never wraps", async () => {
  const { session, open } = await setUp(1, { first: 65535 });
  assert.equal(session.remaining, 0);
  await assert.rejects(session.seal(Uint8Array.of(1)), { code: "spent" });
  assert.equal(await open(0), 65535);
  assert.equal(await session.open((await setUp(1)).frames[0]), null);
});

Deno.test("cleartext is no record, and an oversized record is the caller's mistake", async () => {
  const { session } = await setUp(0);
  await assert.rejects(session.open(Uint8Array.of(0, 0xba, 6, 0)), { code: "malformed" });
  await assert.rejects(session.seal(new Uint8Array(496)), RangeError);
});

for (const { name, provider } of PROVIDERS) {
  Deno.test(`${name}: no part of a tag passes for the whole`, async () => {
    const [aead, iv] = [await provider.aead(new Uint8Array(16)), new Uint8Array(12)];
    const tag = await aead.seal(iv, new Uint8Array());
    assert.deepEqual(await aead.open(iv, tag), new Uint8Array());
    for (let length = 0; length < 16; length++) assert.equal(await aead.open(iv, tag.slice(0, length)), null);
  });
}

Deno.test("frames that share a buffer keep their bytes, also after one's buffer was given away", async () => {
  const key = { aead: await nobleCrypto.aead(new Uint8Array(16)), iv: new Uint8Array(12) };
  const [sender, receiver] = [new RecordSession(key, key), new RecordSession(key, key)];
  (await sender.seal(Uint8Array.of(0))).buffer.transfer();
  const plaintexts = Array.from({ length: 300 }, (_, length) => new Uint8Array(length).fill(length));
  const frames = await Promise.all(plaintexts.map((plaintext) => sender.seal(plaintext)));
  for (const [index, frame] of frames.entries()) {
    assert.deepEqual((await receiver.open(frame)).plaintext, plaintexts[index]);
  }
});

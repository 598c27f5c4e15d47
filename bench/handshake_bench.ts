// The client's side of a handshake, in CPU time of all threads, against the four curve operations that it needs.
import process from "node:process";
import { acceptHandshake, type CryptoProvider, startHandshake } from "../ptls/mod.ts";
import { nobleCrypto, nobleSigner } from "../ptls/noble.ts";
import { compare, repeat } from "./support/compare.ts";
import { BARE_HANDSHAKE, random, RUNTIME } from "./support/primitives.ts";
import { chosenProvider } from "./support/providers.ts";

const BATCH = 10;
const NOW = Date.now();
const TRANSCRIPTS = [random(252), random(368), random(678)];
const [LABEL, IV, PROOF] = [random(48), random(12), random(213)];

const { name, provider, signer, curve } = chosenProvider(process.argv);
const lockKey = await nobleCrypto.generateKey();
const identity = { lockPublicKey: lockKey.publicKey, certificate: random(200), signer };

// It makes each key and nonce, and then uses the first ones again, so that the lock's answers can be played back.
const [key, nonce] = [await provider.generateKey(), provider.random(32)];
const pinned: CryptoProvider = {
  ...provider,
  generateKey: async () => (await provider.generateKey(), key),
  random: (length) => (provider.random(length), nonce),
};

const first = await startHandshake({ provider: pinned });
const lockHello = await acceptHandshake(first.frame, nobleSigner(lockKey.privateKey));
const lockProof = await lockHello.receive(first.receive(lockHello.frame, NOW).frame);
const accepted = Uint8Array.of(8, 0, 0, 0, 0);

async function handshake(): Promise<void> {
  const hello = await startHandshake({ provider: pinned });
  const proof = await hello.receive(lockHello.frame, NOW).receive(lockProof.frame, identity);
  await proof.receive(accepted);
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** The protocol's other primitives too: a nonce, three hashes, four keys, and a proof each way. */
async function everyPrimitive(): Promise<void> {
  await BARE_HANDSHAKE[curve]();
  provider.random(32);
  for (const transcript of TRANSCRIPTS) await provider.sha256(transcript);
  for (let count = 0; count < 4; count++) {
    const aead = await provider.aead((await provider.hmac(nonce, LABEL)).subarray(0, 16));
    if (count === 0) await aead.open(IV, await aead.seal(IV, PROOF));
  }
}

for (
  const [against, baseline, target] of [
    ["", BARE_HANDSHAKE[curve], { atMost: 1.15 }],
    [", against every primitive", everyPrimitive],
  ] as const
) {
  await compare({
    name: `${RUNTIME}, ${name}: handshake${against}`,
    baseline: repeat(BATCH, baseline),
    subject: repeat(BATCH, handshake),
    target,
    turns: curve === "noble" ? 40 : RUNTIME === "Deno" ? 150 : 600,
    clock: cpuMs,
    scale: { unit: "µs", of: (ms) => 1000 * ms / BATCH },
  });
}

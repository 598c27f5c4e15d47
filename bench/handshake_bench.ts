// The client's side of a handshake, in CPU time of all threads, against the four curve operations that it needs.
import process from "node:process";
import { acceptHandshake, type CryptoProvider, startHandshake } from "../ptls/mod.ts";
import { nobleCrypto, nobleSigner } from "../ptls/noble.ts";
import { compare, repeat } from "./support/compare.ts";
import { BARE_HANDSHAKE, random, RUNTIME } from "./support/primitives.ts";
import { chosenProvider } from "./support/providers.ts";

const BATCH = 10;
const NOW = Date.now();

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

await compare({
  name: `${RUNTIME}, ${name}: handshake`,
  baseline: repeat(BATCH, BARE_HANDSHAKE[curve]),
  subject: repeat(BATCH, handshake),
  target: { atMost: 1.15 },
  turns: curve === "noble" ? 20 : RUNTIME === "Deno" ? 100 : 600,
  clock: cpuMs,
  scale: { unit: "µs", of: (ms) => 1000 * ms / BATCH },
});

// What the two roles share: the hello's layout, the key schedule and the verify message.
import { field, join, same, threeFields } from "./bytes.ts";
import { PtlsError } from "./errors.ts";
import type { Aead, CryptoProvider, Signer } from "./provider.ts";

const VERSION = 2;
const RANDOM_LENGTH = 32;
const KEY_START = 3 + RANDOM_LENGTH;
const HELLO_LENGTH = KEY_START + 65;

const encoder = new TextEncoder();
const LABELS = {
  client: { handshake: encoder.encode("ptlsc hs traffic"), traffic: encoder.encode("ptlsc ap traffic") },
  lock: { handshake: encoder.encode("ptlss hs traffic"), traffic: encoder.encode("ptlss ap traffic") },
};

export type Role = keyof typeof LABELS;

/** One direction's key and IV. */
export interface DirectionKey {
  readonly aead: Aead;
  readonly iv: Uint8Array;
}

export function writeHello(provider: CryptoProvider, mtu: number, publicKey: Uint8Array): Uint8Array {
  return join([VERSION, mtu, 0], provider.random(RANDOM_LENGTH), publicKey);
}

export function readHello(body: Uint8Array): { mtu: number; publicKey: Uint8Array } {
  if (body.length < HELLO_LENGTH) throw new PtlsError("malformed", `A hello of ${body.length} bytes is too short.`);
  if (body[0] !== VERSION) throw new PtlsError("malformed", `The peer speaks PTLS ${body[0]}, not ${VERSION}.`);
  return { mtu: body[1] ?? 0, publicKey: body.slice(KEY_START, HELLO_LENGTH) };
}

/** Makes a step usable once: a second run would seal another message under the same key and IV. */
export function once<Args extends unknown[], Result>(step: (...args: Args) => Result): (...args: Args) => Result {
  let used = false;
  return (...args) => {
    if (used) throw new TypeError("This handshake step has been used. Start a new handshake.");
    used = true;
    return step(...args);
  };
}

/** A verify message that has been decrypted, and whose signature is yet to be checked. */
export interface Proof {
  /** The challenge from a lock, the certificate from a client. */
  readonly subject: Uint8Array;
  /** Checks the signature, and only then adds the message to the transcript. */
  verify(publicKey: Uint8Array): Promise<void>;
}

/** The shared secret and the transcript of one handshake. */
export class Schedule {
  private constructor(
    private readonly provider: CryptoProvider,
    private readonly secret: Uint8Array,
    private transcript: Uint8Array,
    private hash: Uint8Array,
    private readonly handshakeKeys: Readonly<Record<Role, DirectionKey>>,
  ) {}

  static async start(
    provider: CryptoProvider,
    privateKey: unknown,
    peerKey: Uint8Array,
    hellos: Uint8Array,
  ): Promise<Schedule> {
    let secret: Uint8Array;
    try {
      secret = await provider.agree(privateKey, peerKey);
    } catch (cause) {
      throw new PtlsError("malformed", "The key in the peer's hello is not a P-256 point.", { cause });
    }
    const hash = await provider.sha256(hellos);
    return new Schedule(provider, secret, hellos, hash, await derive(provider, secret, "handshake", hash));
  }

  /** Signs the transcript with `subject`, and seals the verify message. */
  async prove(role: Role, subject: Uint8Array, signer: Signer): Promise<Uint8Array> {
    const signature = await signer.sign(join(this.transcript, field(subject)));
    const message = join(field(subject), field(signature), field(this.hash));
    await this.append(message);
    const { aead, iv } = this.handshakeKeys[role];
    return await aead.seal(iv, message);
  }

  /** Opens the verify message of `role`. */
  async openProof(role: Role, sealed: Uint8Array): Promise<Proof> {
    const { aead, iv } = this.handshakeKeys[role];
    const message = await aead.open(iv, sealed);
    if (!message) throw new PtlsError("bad-record", `The ${role}'s verify message does not decrypt.`);
    const [subject, signature, hash] = threeFields(message);
    if (!same(hash, this.hash)) throw new PtlsError("bad-signature", `The ${role} saw another handshake.`);
    const signed = join(this.transcript, field(subject));
    return {
      subject,
      verify: async (publicKey) => {
        if (!await this.provider.verify(publicKey, signature, signed)) {
          throw new PtlsError("bad-signature", `The ${role}'s signature does not match its key.`);
        }
        await this.append(message);
      },
    };
  }

  /** The session's keys, once both verify messages are in the transcript. */
  trafficKeys(): Promise<Record<Role, DirectionKey>> {
    return derive(this.provider, this.secret, "traffic", this.hash);
  }

  private async append(message: Uint8Array): Promise<void> {
    this.transcript = join(this.transcript, message);
    this.hash = await this.provider.sha256(this.transcript);
  }
}

async function derive(
  provider: CryptoProvider,
  secret: Uint8Array,
  phase: "handshake" | "traffic",
  hash: Uint8Array,
): Promise<Record<Role, DirectionKey>> {
  const keyOf = async (role: Role): Promise<DirectionKey> => {
    const material = await provider.hmac(secret, join(LABELS[role][phase], hash));
    return { aead: await provider.aead(material.subarray(0, 16)), iv: material.subarray(16, 28) };
  };
  const [client, lock] = await Promise.all([keyOf("client"), keyOf("lock")]);
  return { client, lock };
}

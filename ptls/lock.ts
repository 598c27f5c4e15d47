import { join } from "./bytes.ts";
import { PtlsError } from "./errors.ts";
import { bodyOf, FrameType, frameType } from "./frame.ts";
import type { CryptoProvider, Signer } from "./provider.ts";
import { RecordSession, type Session } from "./records.ts";
import { once, readHello, Schedule, writeHello } from "./schedule.ts";
import { webCrypto } from "./webcrypto.ts";

const MAX_CLIENT_VERIFY = 2048;

/** Options of {@linkcode acceptHandshake}. */
export interface AcceptOptions {
  /** The longest frame that the lock takes, from 20 to 255. Default 244. */
  readonly mtu?: number;
  /** Default: WebCrypto. */
  readonly provider?: CryptoProvider;
}

/** Step 1: the lock's hello. */
export interface LockHello {
  /** Send this. */
  readonly frame: Uint8Array;
  /** Takes the client's challenge. */
  receive(frame: Uint8Array): Promise<LockProof>;
}

/** Step 2: the lock's proof. */
export interface LockProof {
  /** Send this. */
  readonly frame: Uint8Array;
  /** Takes one piece of the client's proof, 2,048 bytes in all. Gives null while more are due. */
  receive(frame: Uint8Array): Promise<LockDecision | null>;
}

/** Step 3: the client has shown a certificate, which PTLS does not read. */
export interface LockDecision {
  /** Judge this, and take the client's key from it. */
  readonly certificate: Uint8Array;
  /** Checks the client's signature. Send the frame that comes back. */
  accept(clientPublicKey: Uint8Array): Promise<{ readonly frame: Uint8Array; readonly session: Session }>;
}

/** Answers a client's hello as the lock, whose long-term key is `signer`. */
export async function acceptHandshake(
  frame: Uint8Array,
  signer: Signer,
  options: AcceptOptions = {},
): Promise<LockHello> {
  const { mtu = 244 } = options;
  const provider: CryptoProvider = options.provider ?? webCrypto;
  if (!Number.isInteger(mtu) || mtu < 20 || mtu > 255) throw new RangeError("mtu must be from 20 to 255.");
  const body = bodyOf(frame, FrameType.hello);
  const client = readHello(body);
  const { privateKey, publicKey } = await provider.generateKey();
  const hello = writeHello(provider, mtu, publicKey);
  const schedule = await Schedule.start(provider, privateKey, client.publicKey, join(body, hello));
  return {
    frame: join([FrameType.hello], hello),
    receive: once(async (frame) => {
      const challenge = bodyOf(frame, FrameType.lockVerify);
      if (challenge.length !== 8) throw new PtlsError("malformed", "A challenge has 8 bytes.");
      return {
        frame: join([FrameType.lockVerify], await schedule.prove("lock", challenge, signer)),
        receive: collectProof(schedule, provider),
      };
    }),
  };
}

function collectProof(schedule: Schedule, provider: CryptoProvider): LockProof["receive"] {
  let sealed = new Uint8Array();
  const decide = once(async (): Promise<LockDecision> => {
    const proof = await schedule.openProof("client", sealed);
    return {
      certificate: proof.subject.slice(),
      accept: once(async (clientPublicKey) => {
        await proof.verify(clientPublicKey);
        const { client, lock } = await schedule.trafficKeys();
        return { frame: join([FrameType.initialized], provider.random(4)), session: new RecordSession(lock, client) };
      }),
    };
  });
  return async (frame) => {
    const last = frameType(frame) === FrameType.clientVerifyLast;
    const piece = bodyOf(frame, last ? FrameType.clientVerifyLast : FrameType.clientVerify);
    if (sealed.length + piece.length > MAX_CLIENT_VERIFY) {
      throw new PtlsError("malformed", `The client's verify message is over ${MAX_CLIENT_VERIFY} bytes.`);
    }
    sealed = join(sealed, piece);
    return last ? await decide() : null;
  };
}

import { join, same } from "./bytes.ts";
import { PtlsError } from "./errors.ts";
import { bodyOf, FrameType } from "./frame.ts";
import type { CryptoProvider, Signer } from "./provider.ts";
import { RecordSession, type Session } from "./records.ts";
import { once, readHello, Schedule, writeHello } from "./schedule.ts";
import { webCrypto } from "./webcrypto.ts";

/** Room in the hello for resuming a session, which is not public. */
const RESUMPTION = new Uint8Array(52);
const MIN_MTU = 20;
const MAX_CERTIFICATE = 1024;

/** What a client needs to know and to show. */
export interface ClientIdentity {
  /** The lock's long-term public key, from the cloud. */
  readonly lockPublicKey: Uint8Array;
  /** This device's certificate for the lock, at most 1,024 bytes. */
  readonly certificate: Uint8Array;
  /** This device's key. */
  readonly signer: Signer;
}

/** Step 1: the client's hello. */
export interface ClientHello {
  /** Send this. */
  readonly frame: Uint8Array;
  /** Takes the lock's hello. `now` is epoch milliseconds. Frames are cut to the lock's limit, or to `maxFrame`. */
  receive(frame: Uint8Array, now: number, options?: { readonly maxFrame?: number }): ClientChallenge;
}

/** Step 2: the challenge. The secret is computed while it travels. */
export interface ClientChallenge {
  /** Send this. */
  readonly frame: Uint8Array;
  /** Takes the lock's proof. Only if that holds is the certificate put in a frame. */
  receive(frame: Uint8Array, identity: ClientIdentity): Promise<ClientProof>;
}

/** Step 3: the lock has proved itself, and the client does the same. */
export interface ClientProof {
  /** Send these, in order. */
  readonly frames: readonly Uint8Array[];
  /** Takes the lock's acceptance. */
  receive(frame: Uint8Array): Promise<Session>;
}

/**
 * Starts a handshake as the client. Each step takes one frame, works once and gives the next step. An alert in place
 * of a frame is thrown as an `AlertError`.
 */
export async function startHandshake(options: { readonly provider?: CryptoProvider } = {}): Promise<ClientHello> {
  const provider: CryptoProvider = options.provider ?? webCrypto;
  const { privateKey, publicKey } = await provider.generateKey();
  const hello = join(writeHello(provider, 0, publicKey), RESUMPTION);
  return {
    frame: join([FrameType.hello], hello),
    receive: once((frame, now, { maxFrame = Infinity } = {}) => {
      if (!(maxFrame >= MIN_MTU)) throw new RangeError(`maxFrame must be at least ${MIN_MTU}.`);
      const body = bodyOf(frame, FrameType.hello);
      const lock = readHello(body);
      if (lock.mtu < MIN_MTU) throw new PtlsError("malformed", `The lock takes frames of only ${lock.mtu} bytes.`);
      const hellos = join(hello, body);
      const schedule = Promise.resolve().then(() => Schedule.start(provider, privateKey, lock.publicKey, hellos));
      return challenge(ahead(schedule), now, Math.min(lock.mtu, maxFrame) - 1);
    }),
  };
}

function challenge(pending: Promise<Schedule>, now: number, pieceLength: number): ClientChallenge {
  const time = new Uint8Array(8);
  new DataView(time.buffer).setBigUint64(0, BigInt(now));
  return {
    frame: join([FrameType.lockVerify], time),
    receive: once(async (frame, { lockPublicKey, certificate, signer }) => {
      if (certificate.length > MAX_CERTIFICATE) {
        throw new RangeError(`A certificate is at most ${MAX_CERTIFICATE} bytes.`);
      }
      const sealed = bodyOf(frame, FrameType.lockVerify);
      const schedule = await pending;
      const proof = await schedule.openProof("lock", sealed);
      if (!same(proof.subject, time)) throw new PtlsError("bad-signature", "The lock answered another challenge.");
      await proof.verify(lockPublicKey);
      const frames = cut(await schedule.prove("client", certificate, signer), pieceLength);
      const keys = ahead(schedule.trafficKeys());
      return {
        frames,
        receive: once(async (frame: Uint8Array) => {
          bodyOf(frame, FrameType.initialized);
          const { client, lock } = await keys;
          return new RecordSession(client, lock);
        }),
      };
    }),
  };
}

function cut(sealed: Uint8Array, pieceLength: number): Uint8Array[] {
  const frames: Uint8Array[] = [];
  for (let start = 0; start < sealed.length; start += pieceLength) {
    const type = start + pieceLength < sealed.length ? FrameType.clientVerify : FrameType.clientVerifyLast;
    frames.push(join([type], sealed.subarray(start, start + pieceLength)));
  }
  return frames;
}

/** Keeps work that was started early from being an unhandled rejection. The step that awaits it gets the error. */
function ahead<T>(work: Promise<T>): Promise<T> {
  work.catch(() => {});
  return work;
}

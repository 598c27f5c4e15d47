import { concat, equalBytes } from "../internal/bytes.ts";
import { Changes } from "../internal/changes.ts";
import { messageOf } from "../internal/text.ts";
import { abortable, Scope, sleep } from "../internal/wait.ts";
import {
  AlertError,
  type ClientHello,
  FrameType,
  frameType,
  PtlsError,
  readAlert,
  type Session,
  startHandshake,
} from "../ptls/mod.ts";
import type { Channel } from "./channel.ts";
import { Op } from "./codec.ts";
import { LockError } from "./errors.ts";
import type { LockCredentials, LockOptions } from "./options.ts";
import { fastestProvider } from "./provider/fastest.ts";

const STEP_TIMEOUT_MS = 5000;
/** Bluetooth stacks can deliver a frame several times. This pause keeps a copied alert from ending the next try. */
const SETTLE_MS = 100;
const TRIES_PER_LINK = 2;
const ERRORS_BEFORE_RENEWAL = 3;
const TIME_TRIES = 5;
const TIME_RETRY_MS = 5000;
const MAX_WAITING_FRAMES = 64;

type Identity = Awaited<ReturnType<LockCredentials["identity"]>>;

/** A new session, with any records that arrived ahead of the lock's last handshake frame. */
export interface Established {
  readonly session: Session;
  readonly early: readonly Uint8Array[];
}

/** The lock said nothing for too long. */
export class Silence extends Error {}

/** Writes a fresh signed time. It goes in the clear, since the lock wants it before there can be a session. */
export async function writeTime(channel: Channel, credentials: LockCredentials, signal: AbortSignal): Promise<void> {
  const time = await credentials.signedTime(signal).catch((cause) => {
    signal.throwIfAborted();
    throw new LockError(
      "no-time",
      `The lock has lost its clock, and no signed time could be fetched: ${messageOf(cause)} ` +
        "Try again when the cloud answers, or connect to the lock once with the Tedee app.",
      { cause },
    );
  });
  const frame = concat([FrameType.cleartext, Op.setTime], time.datetime, time.signature);
  await abortable(channel.write("command", frame), signal);
}

/** Runs handshakes until one succeeds, and answers the lock's alerts. Its limits on tries hold across reconnects. */
export class Handshaker {
  /** Whether the peer of the last try proved itself. If not, its alerts may be anyone's. */
  proven = false;
  /** Whether it waits for the device key, which a token can make slow. */
  signing = false;
  #hello: Promise<ClientHello> | undefined;
  #doubtful = false;
  #renewed = false;
  #errors = 0;
  #timeTries = 0;

  constructor(private readonly options: LockOptions) {}

  /** Makes the ephemeral key ahead of need. */
  prepare(): Promise<ClientHello> {
    this.#hello ??= Promise.resolve(this.options.provider ?? fastestProvider())
      .then((provider) => startHandshake({ provider }));
    this.#hello.catch(() => {});
    return this.#hello;
  }

  /** A `doubtful` peer may be a neighbour's lock, so no long wait is spent on it. */
  async establish(channel: Channel, signal: AbortSignal, { doubtful = false } = {}): Promise<Established> {
    this.#doubtful = doubtful;
    for (let mishaps = 0;;) {
      const identity = await this.options.credentials.identity();
      try {
        return await this.#shake(channel, identity, signal);
      } catch (error) {
        this.options.trace?.(`handshake failed: ${messageOf(error)}`);
        const garbled = error instanceof PtlsError && error.code !== "bad-signature";
        if (error instanceof AlertError) await this.#answer(error, channel, identity, signal);
        else if (!(garbled || error instanceof Silence) || ++mishaps === TRIES_PER_LINK) throw error;
      }
      await sleep(SETTLE_MS, signal);
    }
  }

  async #shake(channel: Channel, identity: Identity, signal: AbortSignal): Promise<Established> {
    this.proven = false;
    const hello = await this.prepare();
    this.#hello = undefined;
    using attempt = new Scope(signal, channel.link.closed);
    const inbox = new Inbox(channel, attempt.signal);
    // The answer may come before the write is acknowledged, so only a failed write is waited for.
    const exchange = async (frames: readonly Uint8Array[], answer: number): Promise<Uint8Array> => {
      for (const frame of frames) {
        this.options.trace?.(`-> handshake frame ${frameType(frame)}, ${frame.length} bytes`);
        channel.write("handshake", frame, () => attempt.signal.throwIfAborted()).catch((error) => attempt.abort(error));
      }
      const frame = await inbox.take((frame) => frameType(frame) === answer || isRealAlert(frame));
      this.options.trace?.(`<- handshake frame ${frameType(frame)}, ${frame.length} bytes`);
      return frame;
    };
    // The signer is called only once the lock has proved itself, so its failure is no reason to look for another.
    const sign = (data: Uint8Array) => {
      this.proven = this.signing = true;
      return abortable(Promise.try(() => identity.signer.sign(data)), signal).finally(() => this.signing = false);
    };
    try {
      const lockHello = await exchange([hello.frame], FrameType.hello);
      const challenge = hello.receive(lockHello, Date.now(), { maxFrame: channel.maxFrame });
      const lockProof = await exchange([challenge.frame], FrameType.lockVerify);
      const proof = await challenge.receive(lockProof, { ...identity, signer: { sign } });
      inbox.keepOnly(isRealAlert);
      const session = await proof.receive(await exchange(proof.frames, FrameType.initialized));
      return { session, early: inbox.frames };
    } catch (error) {
      attempt.abort(error);
      throw error;
    }
  }

  async #answer(alert: AlertError, channel: Channel, identity: Identity, signal: AbortSignal): Promise<void> {
    switch (alert.alert) {
      case "no-trusted-time":
        return await this.#setTime(channel, signal);
      case "bad-certificate":
        return await this.#replaceCertificate(identity, signal);
      case "not-registered":
        throw new LockError(
          "factory-reset",
          "The lock says that it was reset to factory settings. Add it again in the Tedee app, then run `latchkey setup`.",
        );
      case "disconnected":
        throw alert;
      default:
        if (++this.#errors === ERRORS_BEFORE_RENEWAL) await this.#replaceCertificate(identity, signal).catch(() => {});
        if (this.#errors <= ERRORS_BEFORE_RENEWAL) return;
        throw new LockError(
          "refused",
          "The lock keeps refusing the handshake and does not say why. Run `latchkey setup`, or restart the lock.",
        );
    }
  }

  async #setTime(channel: Channel, signal: AbortSignal): Promise<void> {
    if (++this.#timeTries > TIME_TRIES) {
      throw new LockError(
        "no-time",
        `The lock has lost its clock and refused ${TIME_TRIES} signed times. Connect to it once with the Tedee app.`,
      );
    }
    using waiting = new Scope(signal, channel.link.closed);
    const inbox = new Inbox(channel, waiting.signal);
    await writeTime(channel, this.options.credentials, signal);
    // The lock's answer is cleartext, so it can be lost or forged. Only the next hello shows whether the time is set.
    const verdict = await inbox.take((frame) => frameType(frame) === FrameType.cleartext && frame[1] === Op.timeVerdict)
      .catch(() => undefined);
    this.options.trace?.(`set the time: verdict ${verdict?.[2] ?? "not heard"}`);
    if (verdict?.[2] === 0 || this.#timeTries === TIME_TRIES) return;
    if (this.#doubtful) throw new Silence("A lock that has lost its clock did not take the time.");
    if (verdict) await sleep(TIME_RETRY_MS, waiting.signal);
  }

  async #replaceCertificate(refused: Identity, signal: AbortSignal): Promise<void> {
    const { credentials } = this.options;
    if (this.#renewed) {
      throw new LockError(
        "certificate",
        "The lock refused a new certificate too. Check in the Tedee app that this account has access to it now.",
      );
    }
    try {
      // A renewal that ran beside the handshake may have replaced it already.
      if (equalBytes((await credentials.identity()).certificate, refused.certificate)) await credentials.renew(signal);
      this.#renewed = true;
    } catch (cause) {
      signal.throwIfAborted();
      const expired = Date.parse(refused.expiresAt ?? "") <= Date.now();
      const problem = expired ? `The certificate expired at ${refused.expiresAt}` : "The lock refused the certificate";
      throw new LockError("certificate", `${problem}, and no new one could be fetched: ${messageOf(cause)}`, { cause });
    }
  }
}

export function isRealAlert(frame: Uint8Array): boolean {
  return (readAlert(frame)?.alert ?? "none") !== "none";
}

/** Collects incoming frames, so that each step can wait for the one it needs. Copies and strays are never taken. */
class Inbox {
  frames: Uint8Array[] = [];
  readonly #changes = new Changes();

  constructor(channel: Channel, private readonly signal: AbortSignal) {
    channel.onFrame = (frame) => {
      if (this.frames.push(frame) > MAX_WAITING_FRAMES) this.frames.shift();
      this.#changes.notify();
    };
  }

  keepOnly(wanted: (frame: Uint8Array) => boolean): void {
    this.frames = this.frames.filter(wanted);
  }

  async take(wanted: (frame: Uint8Array) => boolean): Promise<Uint8Array> {
    using step = new Scope(this.signal).timeout(STEP_TIMEOUT_MS, () => new Silence("The lock did not answer."));
    const frame = await this.#changes.until(() => this.frames.find(wanted), step.signal);
    this.keepOnly((other) => other !== frame);
    return frame;
  }
}

import { concat, equalBytes } from "../internal/bytes.ts";
import {
  acceptHandshake,
  type CryptoProvider,
  frameType,
  type LockDecision,
  type LockHello,
  type LockProof,
  type Session,
  type Signer,
} from "../ptls/mod.ts";
import type { SimAuthority } from "./authority.ts";
import { countDown, type SimFaults } from "./faults.ts";

const HELLO_WITHIN_MS = 10_000;
const IDLE_DROP_MS = 25_000;
const SESSION_LIFE_MS = 24 * 3_600_000;
const Alert = { error: 1, noTime: 2, sessionTimeout: 3, certificate: 5, notRegistered: 6 } as const;

export const EVENTS = "00000101";
export const HANDSHAKE_OUT = "00000301";
export const HANDSHAKE_IN = "00000401";
export const COMMANDS = "00000501";

/** The far end of a link to a simulated lock. Characteristics go by the first eight digits of their UUIDs. */
export interface SimPeer {
  /** Takes a frame. */
  receive(characteristic: string, frame: Uint8Array): void;
  /** Ends the link. */
  drop(): void;
}

/** What an endpoint needs of the simulated lock that it belongs to. */
export interface EndpointHost {
  readonly lock: {
    readonly serial: string;
    readonly authority: SimAuthority;
    readonly faults: SimFaults;
    readonly revoked: readonly Uint8Array[];
    readonly counts: { certificates: number; sessions: number };
  };
  readonly provider: CryptoProvider | undefined;
  readonly mtu: number;
  now(): number;
  signer(): Signer;
  run(command: Uint8Array): Uint8Array;
  setTime(datetime: Uint8Array, signature: Uint8Array): boolean;
}

/** The lock's end of one link: the lock side of PTLS, as strict as a lock could be. */
export class Endpoint {
  #hello: LockHello | undefined;
  #proof: LockProof | undefined;
  #session: { readonly records: Session; readonly began: number; nextCounter: number } | undefined;
  #work: Promise<void> = Promise.resolve();
  #frameNumber = 0;
  #idle: ReturnType<typeof setTimeout>;

  constructor(private readonly host: EndpointHost, readonly peer: SimPeer) {
    this.#idle = setTimeout(() => peer.drop(), HELLO_WITHIN_MS);
  }

  close(): void {
    clearTimeout(this.#idle);
    this.#session = undefined;
  }

  write(characteristic: string, frame: Uint8Array): void {
    clearTimeout(this.#idle);
    this.#idle = setTimeout(() => this.peer.drop(), IDLE_DROP_MS);
    this.#queue(() => characteristic === HANDSHAKE_IN ? this.#handshake(frame) : this.#command(frame));
  }

  emit(event: Uint8Array): void {
    if (this.#session) this.#queue(() => this.#seal(EVENTS, event, countDown(this.host.lock.faults, "loseEvents") > 0));
  }

  alert(code: number): void {
    if (code !== 0) this.#hello = this.#proof = this.#session = undefined;
    this.#send(HANDSHAKE_OUT, Uint8Array.of(4, code));
  }

  #queue(task: () => Promise<void>): void {
    this.#work = this.#work.then(task).catch(() => this.alert(Alert.error));
  }

  async #handshake(frame: Uint8Array): Promise<void> {
    const { lock: { faults }, mtu, provider } = this.host;
    if (frame.length > mtu || frame[0] !== frameType(frame)) return this.alert(Alert.error);
    if (frameType(frame) === 3) {
      this.#proof = this.#session = undefined;
      if (faults.factoryReset) return this.alert(Alert.notRegistered);
      if (faults.clockLost) return this.alert(Alert.noTime);
      if (countDown(faults, "refuseHellos")) return this.alert(Alert.error);
      this.#hello = await acceptHandshake(frame, this.host.signer(), { mtu, provider });
      return this.#send(HANDSHAKE_OUT, this.#hello.frame);
    }
    if (this.#proof) {
      const decision = await this.#proof.receive(frame);
      return decision ? await this.#decide(decision) : undefined;
    }
    if (!this.#hello) return this.alert(Alert.error);
    this.#proof = await this.#hello.receive(frame);
    this.#send(HANDSHAKE_OUT, this.#proof.frame);
  }

  async #decide(decision: LockDecision): Promise<void> {
    const { lock } = this.host;
    lock.counts.certificates++;
    const grant = lock.authority.check(decision.certificate, lock.serial);
    const revoked = lock.revoked.some((certificate) => equalBytes(certificate, decision.certificate));
    if (!grant || revoked || grant.expiresAt <= this.host.now()) return this.alert(Alert.certificate);
    const { frame, session } = await decision.accept(grant.clientKey);
    this.#session = { records: session, began: this.host.now(), nextCounter: 0 };
    lock.counts.sessions++;
    this.#send(HANDSHAKE_OUT, frame);
  }

  async #command(frame: Uint8Array): Promise<void> {
    const { faults } = this.host.lock;
    if (frame[0] === 0 && frame[1] === 0x71) {
      const set = this.host.setTime(frame.subarray(2, 10), frame.subarray(10));
      this.#send(COMMANDS, Uint8Array.of(0, 0x71, 0));
      return this.#send(EVENTS, Uint8Array.of(0, 0x7b, set ? 0 : 1));
    }
    const session = this.#session;
    if (!session) return this.alert(Alert.error);
    if (this.host.now() - session.began >= SESSION_LIFE_MS) return this.alert(Alert.sessionTimeout);
    const record = await session.records.open(frame);
    if (this.#session !== session) return;
    if (record?.counter !== session.nextCounter++) return this.alert(Alert.error);
    const command = record.plaintext;
    if (command[0] === 0x37 && faults.ignoreDoorCommand) return;
    const reply = concat(command.subarray(0, 1), this.host.run(command));
    await this.#seal(COMMANDS, reply, countDown(faults, "loseReplies") > 0);
  }

  async #seal(characteristic: string, plaintext: Uint8Array, lost: boolean): Promise<void> {
    const frame = await this.#session?.records.seal(plaintext);
    if (frame && !lost) this.#send(characteristic, frame);
  }

  #send(characteristic: string, frame: Uint8Array): void {
    this.peer.receive(characteristic, frame.with(0, frame[0]! | (++this.#frameNumber % 16) << 4));
  }
}

// The simulator spells out the protocol's numbers itself, so that a wrong one in the client does not pass unseen.
import { concat, writeUint } from "../internal/bytes.ts";
import type { LockSettings } from "../lock/mod.ts";
import { countDown, type SimFaults } from "./faults.ts";

export const State = {
  uncalibrated: 0,
  calibrating: 1,
  unlocked: 2,
  partlyOpen: 3,
  unlocking: 4,
  locking: 5,
  locked: 6,
  pulled: 7,
  pulling: 8,
  positionLost: 9,
  updating: 18,
} as const;

const [OK, INVALID, ERROR, BUSY, LAST, NOT_CALIBRATED, NO_PERMISSION, NO_SPRING] = [0, 1, 2, 3, 4, 5, 7, 8];
const [BY_HAND, BY_REMOTE, BY_AUTO_LOCK] = [0x00, 0x02, 0x04];
const USER_ID = 8925;
const LOG_EVENTS = { lock: 32, unlock: 33, pull: 51, jam: 40, lockedByHand: 38, unlockedByHand: 39 } as const;
const LOG_CAPACITY = 100;
const ENTRIES_PER_PACKAGE = 4;
const REMEMBERED_MOVES = 1000;

type Step = readonly [afterMs: number, run: () => void];

interface Timing {
  readonly moveMs: number;
  readonly pullMs: number;
  now(): number;
}

/** The parts of a simulated lock that its firmware reads and drives. */
export interface Hardware {
  readonly id: number;
  readonly door: number;
  readonly battery: number;
  readonly charging: boolean;
  readonly faults: SimFaults;
  readonly moves: ("lock" | "unlock" | "pull")[];
  state: number;
  status: number;
  settings: LockSettings;
  pulls: number;
  emit(event: Uint8Array): void;
}

/** The motor, the log and the commands of one simulated lock. */
export class Firmware {
  readonly #log: Uint8Array[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;
  #lockedPosition: number | undefined;
  #knob = 0;
  #calibratingSpring = false;

  constructor(private readonly lock: Hardware, private readonly timing: Timing) {}

  get running(): boolean {
    return this.#timer !== undefined;
  }

  /** The result byte and data of a command's reply. Its events come later. */
  run([opcode, parameter = 0]: Uint8Array): Uint8Array {
    const { lock } = this;
    switch (opcode) {
      case 0x50:
      case 0x51:
      case 0x52:
        return Uint8Array.of(this.#move(opcode, parameter));
      case 0x5a:
        return Uint8Array.of(OK, lock.state, lock.status);
      case 0x0c:
        return Uint8Array.of(OK, lock.battery, Number(lock.charging));
      case 0x37:
        return Uint8Array.of(OK, lock.door);
      case 0x11:
        return Uint8Array.of(OK, 2, 4, 0x5b, 0xe3, 1);
      case 0x20:
        return concat([OK], this.#settings());
      case 0x2d:
        return this.#logPackage();
      default:
        return Uint8Array.of(this.#calibrate(opcode));
    }
  }

  turnByHand(state: number): void {
    this.#knob = state;
    if (this.lock.state === State.calibrating) return;
    this.stop();
    this.#record(state === State.locked ? LOG_EVENTS.lockedByHand : LOG_EVENTS.unlockedByHand);
    this.report(state, 0, BY_HAND);
  }

  autoLock(): void {
    if (this.running || this.lock.state !== State.unlocked) return;
    this.#start([[this.timing.moveMs, () => this.#arrive(State.locked, BY_AUTO_LOCK)]]);
    this.#noteRun("lock");
    this.report(State.locking, 0, BY_AUTO_LOCK);
  }

  report(state: number, status = 0, trigger = BY_REMOTE): void {
    const { lock } = this;
    [lock.state, lock.status] = [state, status];
    lock.emit(concat([0xba, state, status, trigger], writeUint(trigger === BY_REMOTE ? USER_ID : 0, 4), [lock.door]));
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #move(opcode: number, parameter: number): number {
    const { faults, settings, state } = this.lock;
    const force = parameter === 2;
    if (parameter > 4 || (opcode === 0x50 && parameter !== 0 && !force)) return INVALID;
    if (faults.noPermission) return NO_PERMISSION;
    if (opcode === 0x52 && countDown(faults, "autoLockBeforePull")) this.autoLock();
    if (countDown(faults, "busy") || this.running || state === State.calibrating) return BUSY;
    if (state === State.uncalibrated || (state === State.positionLost && !force)) return NOT_CALIBRATED;
    if (state === State.updating) return ERROR;
    if (opcode === 0x52) {
      if (!settings.pullSpring) return NO_SPRING;
      return state === State.unlocked ? this.#start(this.#pull()) : ERROR;
    }
    if (opcode === 0x50) return this.#start(state === State.locked && !force ? [] : this.#turn("lock"));
    if (state === State.unlocked && !force) {
      return this.#start(parameter === 4 && settings.pullSpring ? this.#pull() : []);
    }
    const autoPull = settings.pullSpring && settings.autoPull && (faults.alwaysAutoPull || !(force || parameter === 3));
    return this.#start([...this.#turn("unlock"), ...autoPull ? this.#pull() : []]);
  }

  #turn(move: "lock" | "unlock"): Step[] {
    const [during, after] = move === "lock" ? [State.locking, State.locked] : [State.unlocking, State.unlocked];
    return [this.#begin(move, during), [this.timing.moveMs, () => this.#arrive(after)]];
  }

  #pull(): Step[] {
    return [
      this.#begin("pull", State.pulling),
      [this.timing.moveMs / 3, () => this.#arrive(State.pulled)],
      [this.lock.faults.holdMs ?? this.timing.pullMs, () => this.report(State.unlocked)],
    ];
  }

  #begin(move: "lock" | "unlock" | "pull", state: number): Step {
    return [this.lock.faults.startMs ?? 0, () => {
      this.#noteRun(move);
      this.report(state);
    }];
  }

  #noteRun(move: "lock" | "unlock" | "pull"): void {
    if (this.lock.moves.push(move) > REMEMBERED_MOVES) this.lock.moves.shift();
    if (move === "pull") this.lock.pulls++;
    this.#record(LOG_EVENTS[move]);
  }

  #arrive(state: number, trigger = BY_REMOTE): void {
    const { jam, motorTimeout } = this.lock.faults;
    if (!jam && !motorTimeout) return this.report(state, 0, trigger);
    this.stop();
    this.#record(LOG_EVENTS.jam);
    this.report(State.partlyOpen, jam ? 1 : 2);
  }

  #start([step, ...rest]: readonly Step[]): number {
    if (!step && !this.lock.faults.keepJamFlag) this.lock.status = 0;
    if (step) {
      this.#timer = setTimeout(() => {
        this.#timer = undefined;
        if (rest.length > 0) this.#start(rest);
        step[1]();
      }, step[0]);
    }
    return OK;
  }

  #calibrate(opcode: number | undefined): number {
    const calibrating = this.lock.state === State.calibrating;
    const end = (event: number, result: number, state: number): number =>
      this.#start([[0, () => (this.lock.emit(Uint8Array.of(event, result)), this.report(state))]]);
    switch (opcode) {
      case 0x53:
        if (this.running) return BUSY;
        if (this.lock.faults.notMounted) return ERROR;
        this.#lockedPosition = undefined;
        this.report(State.calibrating);
        return OK;
      case 0x54:
        this.#lockedPosition = this.#knob;
        return calibrating ? OK : ERROR;
      case 0x55:
        if (!calibrating || this.#lockedPosition === undefined) return ERROR;
        return this.#knob === this.#lockedPosition ? end(0xb3, 2, State.uncalibrated) : end(0xb3, 0, State.unlocked);
      case 0x56:
        return calibrating ? end(0xb3, 4, State.uncalibrated) : ERROR;
      case 0x57:
        this.#calibratingSpring = this.lock.state === State.unlocked;
        return this.#calibratingSpring ? OK : ERROR;
      case 0x58:
        if (!this.#calibratingSpring) return ERROR;
        this.#calibratingSpring = false;
        this.lock.settings = { ...this.lock.settings, pullSpring: true };
        return this.#start([...this.#pull(), [0, () => this.lock.emit(Uint8Array.of(0xbf, 0))]]);
      case 0x59:
        this.#calibratingSpring = false;
        return OK;
      default:
        return INVALID;
    }
  }

  #settings(): Uint8Array {
    const s = this.lock.settings;
    const flags = [
      s.autoLock,
      s.implicitAutoLock,
      s.pullSpring,
      s.autoPull,
      s.postponedLock,
      s.buttonLock,
      s.buttonUnlock,
    ];
    const delays = [s.autoLockDelay, s.pullDuration, s.postponedLockDelay, s.implicitAutoLockDelay];
    const bits = flags.reduce((byte, flag) => byte * 2 + Number(flag), 0) * 2;
    return concat(writeUint(s.revision, 2), [bits], ...delays.map((seconds) => writeUint(seconds, 2)));
  }

  #record(event: number): void {
    const byUser = event === LOG_EVENTS.lock || event === LOG_EVENTS.unlock || event === LOG_EVENTS.pull;
    const entry = concat(
      [3, 1, event, 4, 1, 0, 5, 8],
      writeUint(this.timing.now(), 8),
      [6, 4],
      writeUint(this.lock.id, 4),
      [7, 4],
      writeUint(byUser ? USER_ID : 0, 4),
    );
    if (this.#log.push(entry) > LOG_CAPACITY) this.#log.shift();
  }

  #logPackage(): Uint8Array {
    if (countDown(this.lock.faults, "busy")) return Uint8Array.of(BUSY);
    if (this.#log.length === 0) return Uint8Array.of(LAST);
    const entries = this.#log.splice(0, ENTRIES_PER_PACKAGE);
    // What a real signature covers is not public, so this one only takes up its room.
    const signature = concat([2, 70], new Uint8Array(70));
    return concat([this.#log.length > 0 ? OK : LAST, 1, 1, 1], ...entries, signature);
  }
}

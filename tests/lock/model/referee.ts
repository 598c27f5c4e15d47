// Watches the wire and the bolt, never the client's own bookkeeping, and notes each broken rule.
import { syncCrypto } from "../rig.ts";

const OPCODES = { lock: [0x50], unlock: [0x51], open: [0x51, 0x52], pull: [0x52] };
const TARGET = { lock: 6, unlock: 2, open: 7, pull: 7 };
/** A failure that leaves open that the latch moved. */
const MAY_HAVE_PULLED = ["outcome-unknown", "jammed", "motor-timeout"];
/** Keep-alive, reply time-out and a new handshake, with a little over. */
const MAX_STALE_MS = 35_000;
/** Failures that come at the deadline and no sooner. */
const OUT_OF_TIME = ["busy", "unreachable", "expired"];
/** A sleep that comes with a step of the clock is measured by the uptime, which can count this much too long. */
const EARLY_MS = 2000;
const ANOTHER_CLIENT = Symbol("another client");
const REMEMBERED_KEYS = 64;

export class Referee {
  broken = [];
  /** The calls that have not ended, oldest first. The oldest has the turn. */
  #calls = [];
  #motorOwner;
  #ivsByKey = new Map();
  #lastIn = new Map();
  #doorLastIn = new Map();
  #sim;

  /** A model that sets the wall clock must give the true time as `now`. */
  constructor(oneWayMs, now = () => Date.now()) {
    this.now = now;
    this.oneWayMs = oneWayMs;
  }

  /** A provider that checks each IV. The lock's own also sees commands and replies. */
  provider({ isLock }) {
    const aead = (key) => {
      const inner = syncCrypto.aead(key);
      return {
        seal: (iv, plain) => {
          this.#useIv(key.toHex(), iv.toHex());
          if (isLock && plain.length === 2 && plain[0] >= 0x50 && plain[0] <= 0x52) this.#onReply(plain);
          return inner.seal(iv, plain);
        },
        open: inner.open,
      };
    };
    return { ...syncCrypto, aead };
  }

  watch(sim, impostor) {
    this.#sim = sim;
    this.impostor = impostor;
    let state = sim.state;
    Object.defineProperty(sim, "state", {
      get: () => state,
      set: (next) => {
        this.#lastIn.set(state, this.now());
        const pullBegins = next === 8 && state !== 8;
        state = next;
        if (pullBegins) this.#onPull();
      },
    });
    let door = sim.door;
    Object.defineProperty(sim, "door", {
      get: () => door,
      set: (next) => (this.#doorLastIn.set(door, this.now()), door = next),
    });
  }

  /** Runs a command of another client, which gives its result byte. What the motor then does is not our client's. */
  byAnother(operate) {
    if (operate() === 0) this.#motorOwner = ANOTHER_CLIENT;
  }

  /** `latchWaitMs` is added to the deadline only if the latch really is held during the call's turn. */
  begin(move, timeoutMs, latchWaitMs = 0) {
    const call = { move, endsAt: this.now() + timeoutMs, latchWaitMs, turnAt: this.now(), pulls: 0 };
    this.#calls.push(call);
    return call;
  }

  cancel(call) {
    call.endsAt = Math.min(call.endsAt, this.now());
    call.latchWaitMs = Math.min(call.latchWaitMs, this.now() - call.endsAt);
  }

  end(call, status, error) {
    if (this.#calls[0] === call && this.#calls[1]) this.#calls[1].turnAt = this.now();
    this.#calls.splice(this.#calls.indexOf(call), 1);
    call.code = error ? error.code ?? "untyped" : "done";
    this.#check(!error || error.name === "LockError", `an untyped error: ${error?.stack}`);
    this.#checkPulls(call);
    if (error) return;
    const target = TARGET[call.move];
    const wasThere = this.#sim.state === target || this.#lastIn.get(target) >= call.turnAt - this.oneWayMs - 50;
    // A restart can cut a pull short; a hand on the knob can then bring it to rest where a pull ends.
    const cutShort = target === 7 && this.#lastIn.get(8) >= call.turnAt && this.disturbedAt >= call.turnAt;
    const saysSo = target === 7 || status.state === `${call.move}ed`;
    this.#check(
      (wasThere || cutShort) && saysSo && !status.jammed,
      `a false success: ${call.move} gave ${status.state}`,
    );
  }

  /** For a call made straight on a lock, just after `end`: its failure must be neither early nor misleading. */
  checkFailure({ code, move, endsAt, wasAccepted }) {
    this.#check(!OUT_OF_TIME.includes(code) || this.now() >= endsAt - EARLY_MS, `gave up early, as ${code}`);
    const saysNotRun = OUT_OF_TIME.includes(code) || code === "cancelled";
    this.#check(!(saysNotRun && wasAccepted && move !== "open"), `${move} ran, but gave ${code}`);
  }

  afterStep(status) {
    for (const [name, code] of [["open", 2], ["closed", 3]]) {
      const lately = this.#sim.door === code || this.now() - this.#doorLastIn.get(code) <= MAX_STALE_MS;
      this.#check(status.door !== name || lately, `a false door: ${name}`);
    }
    for (const [name, code] of [["locked", 6], ["unlocked", 2]]) {
      const lately = this.#sim.state === code || this.now() - this.#lastIn.get(code) <= MAX_STALE_MS;
      this.#check(status.state !== name || (lately && status.connected), `a false state: ${name}`);
    }
    this.#check(this.impostor.counts.certificates === 0, "an impostor was shown the certificate");
  }

  #onReply([opcode, result]) {
    const [call] = this.#calls;
    const wasHeld = [7, 8].some((code) => this.#sim.state === code || this.#lastIn.get(code) >= call?.turnAt);
    const endsAt = call?.endsAt + (wasHeld ? call?.latchWaitMs : 0);
    this.#check(this.now() <= endsAt + this.oneWayMs, "an expired move reached the lock");
    this.#check(!call || OPCODES[call.move].includes(opcode), "a move came out of turn");
    if (result === 0) this.#motorOwner = call;
    if (result === 0 && call) call.wasAccepted = true;
  }

  #onPull() {
    const call = this.#motorOwner;
    if (call === ANOTHER_CLIENT) return;
    this.#check(call && TARGET[call.move] === 7, "a pull ran unasked");
    if (!call) return;
    call.pulls++;
    this.#checkPulls(call);
  }

  #checkPulls({ pulls, code }) {
    this.#check(pulls <= 1, "a pull ran twice");
    this.#check(!pulls || !code || code === "done" || MAY_HAVE_PULLED.includes(code), `a pull ran, but gave ${code}`);
  }

  #useIv(key, iv) {
    const used = this.#ivsByKey.get(key) ?? new Set();
    this.#check(!used.has(iv), "a key and counter were used twice");
    this.#ivsByKey.set(key, used.add(iv));
    if (this.#ivsByKey.size > REMEMBERED_KEYS) this.#ivsByKey.delete(this.#ivsByKey.keys().next().value);
  }

  #check(holds, rule) {
    if (!holds) this.broken.push(rule);
  }
}

// The lock's referee, told what each client wished and for how long. It never reads the gateway's own bookkeeping.
import { Referee } from "../../lock/model/referee.ts";

const MOVES = ["lock", "unlock", "open", "pull"];
const AS_ASKED = { lock: [5, 6], unlock: [2, 4, 7, 8] };
/** Wishes that come closer together than this have no order. */
const TOGETHER_MS = 1000;

export const directionOf = (move) => move === "lock" ? "lock" : "unlock";

export class WishReferee extends Referee {
  /** When anyone last asked for the door to be locked, or locked it by hand. */
  lockedOnPurposeAt = -Infinity;
  running = new Set();
  /** By caller and direction. A client has one wish at a time in each, so a move's `by` tells whose it is. */
  #wishes = new Map();
  #lastServed;
  #leftAt = new Map();

  watch(sim) {
    super.watch(sim, { counts: { certificates: 0 } });
    const { get, set } = Object.getOwnPropertyDescriptor(sim, "state");
    Object.defineProperty(sim, "state", { get, set: (next) => (this.#leftAt.set(get(), this.now()), set(next)) });
    this.sim = sim;
  }

  /** One press of a button. `requests` are its tries, each live `until` some time, and bounded by `endsAt` once taken. */
  wish(by, direction, { mayPull }) {
    const wish = { direction, mayPull, requests: [], pulls: 0, reachedAt: undefined, lostSuccess: false };
    this.#wishes.set(`${by} ${direction}`, wish);
    return wish;
  }

  /** Puts the referee between the gateway and its lock. */
  wrap(lock) {
    const watched = (move) => async (options) => {
      const call = this.#begin(move, options.by);
      this.running.add(call);
      try {
        const status = await lock[move](options);
        this.end(call, status);
        return status;
      } catch (error) {
        this.end(call, null, error);
        throw error;
      } finally {
        this.running.delete(call);
      }
    };
    return new Proxy(lock, {
      get: (_, name) => MOVES.includes(name) ? watched(name) : lock[name]?.bind?.(lock) ?? lock[name],
    });
  }

  /** For a success that may come before the move's end, or with no move at all. */
  checkSuccess(by, { direction }, sentAt) {
    const isUnderWay = [...this.running].some((call) => call.by === by && call.wasAccepted);
    const wasAsAsked = AS_ASKED[direction].some((code) => this.sim.state === code || this.#leftAt.get(code) >= sentAt);
    this.expect(isUnderWay || wasAsAsked, "a withheld move got a success");
  }

  expect(holds, rule) {
    if (!holds) this.broken.push(rule);
  }

  #begin(move, by) {
    const wish = this.#wishes.get(`${by} ${directionOf(move)}`);
    const call = Object.assign(this.begin(move, 0), { by, wish });
    let [wasAccepted, pulls] = [false, 0];
    const latest = (member) => Math.max(...wish?.requests.map((request) => request[member]) ?? []);
    return Object.defineProperties(call, {
      endsAt: { get: () => latest(wasAccepted ? "endsAt" : "until") },
      wasAccepted: { get: () => wasAccepted, set: () => (wasAccepted || this.#onServed(wish), wasAccepted = true) },
      pulls: { get: () => pulls, set: (count) => (pulls = count, this.#onPull(wish)) },
    });
  }

  /** A client whose success was lost cannot be told from one that has changed its mind, so it is left out. */
  #onServed(wish) {
    if (!wish) return;
    const last = this.#lastServed;
    const overtakes = last?.direction !== wish.direction && last?.reachedAt > wish.reachedAt + TOGETHER_MS;
    this.expect(!overtakes || wish.lostSuccess || last.lostSuccess, "an older wish undid a newer one");
    this.#lastServed = wish;
  }

  #onPull(wish) {
    if (!wish) return;
    this.expect(wish.mayPull, "a pull ran without the right to it");
    const mayBeNew = wish.lostSuccess && this.lockedOnPurposeAt >= wish.reachedAt - 60_000;
    this.expect(++wish.pulls <= 1 || mayBeNew, "one wish pulled twice");
  }
}

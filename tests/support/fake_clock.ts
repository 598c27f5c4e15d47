import FakeTimers from "@sinonjs/fake-timers";
import { setImmediate } from "node:timers";

const settle = () => new Promise((resolve) => setImmediate(resolve));

/** Replaces timers and both clocks until disposed. It suits code that waits for nothing but timers and promises. */
export function fakeClock() {
  const toFake = ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "Date", "performance"];
  const clock = FakeTimers.install({ now: Date.UTC(2026, 11, 21), toFake });

  /** Lets time pass, one timer at a time, until the promise settles. */
  async function run(promise) {
    let settled = false;
    promise.then(() => settled = true, () => settled = true);
    const limit = clock.now + 50 * 86_400_000;
    for (await settle(); !settled; await settle()) {
      if (clock.countTimers() === 0 || clock.now > limit) throw new Error("The promise would never settle.");
      clock.next();
    }
    return promise;
  }

  return {
    run,
    pass: (ms) => run(new Promise((resolve) => setTimeout(resolve, ms))),
    /** Moves the wall clock alone, as waking from sleep does. */
    jump: (ms) => clock.setSystemTime(clock.now + ms),
    timers: () => clock.countTimers(),
    [Symbol.dispose]: () => clock.uninstall(),
  };
}

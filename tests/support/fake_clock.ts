import FakeTimers from "@sinonjs/fake-timers";
import os from "node:os";
import { setImmediate } from "node:timers";

const settle = () => new Promise((resolve) => setImmediate(resolve));

/** Replaces timers and all three clocks until disposed. It suits code that waits for nothing but timers and promises. */
export function fakeClock() {
  const toFake = ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "Date", "performance"];
  const clock = FakeTimers.install({ now: Date.UTC(2026, 11, 21), toFake });
  const [bootedAt, realUptime] = [clock.now - 60_400, os.uptime];
  let wrongByMs = 0;
  const trueNow = () => clock.now - wrongByMs;
  let stalledMs = 0;
  const timersNow = performance.now;
  performance.now = () => timersNow() + stalledMs;
  os.uptime = () => Math.floor((trueNow() - bootedAt) / 1000);

  /** Lets time pass, one timer at a time, until the promise settles. */
  async function run(promise) {
    let settled = false;
    promise.then(() => settled = true, () => settled = true);
    const limit = trueNow() + 50 * 86_400_000;
    for (await settle(); !settled; await settle()) {
      if (clock.countTimers() === 0 || trueNow() > limit) throw new Error("The promise would never settle.");
      clock.next();
    }
    return promise;
  }

  return {
    run,
    pass: (ms) => run(new Promise((resolve) => setTimeout(resolve, ms))),
    /** The machine sleeps: the wall clock and the uptime go on, while timers and the steady clock stand still. */
    jump: (ms) => clock.setSystemTime(clock.now + ms),
    /** The process stands still: every clock goes on, and the timers are late by as much. */
    stall: (ms) => (stalledMs += ms, clock.setSystemTime(clock.now + ms)),
    /** Sets the wall clock forwards or back. No time passes. */
    stepClock: (ms) => (wrongByMs += ms, clock.setSystemTime(clock.now + ms)),
    /** What `Date.now()` would say if the wall clock had never been set. */
    trueNow,
    timers: () => clock.countTimers(),
    [Symbol.dispose]: () => (os.uptime = realUptime, clock.uninstall()),
  };
}

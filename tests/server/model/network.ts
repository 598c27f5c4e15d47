// What lies outside the gateway's process, and so goes on while that stands still or dies.

/** A hang-up that waited through a stall is read at most this long after the request before it. */
const READ_LATE_MS = 100;

export function createNetwork({ rig, upTo }) {
  const [alarms, crashes] = [new Set(), new Set()];
  let stall = { from: 0, to: 0 };
  return {
    isUp: true,
    powerCutAt: -Infinity,
    /** `due` resolves at a true time, or as soon after it as the gateway's process runs. */
    at(time, { late = false } = {}) {
      const { promise: due, resolve } = Promise.withResolvers();
      let timer;
      const arm = () => {
        const waitMs = time - rig.trueNow();
        clearTimeout(timer);
        timer = setTimeout(
          () => (alarms.delete(arm), resolve()),
          waitMs < 0 && late ? upTo(READ_LATE_MS) : Math.max(0, waitMs),
        );
      };
      alarms.add(arm);
      arm();
      return { due, [Symbol.dispose]: () => (clearTimeout(timer), alarms.delete(arm)) };
    },
    /** When a request that is read now was sent. */
    sentAt: () => rig.trueNow() === stall.to ? stall.from + upTo(stall.to - stall.from) : rig.trueNow(),
    stall(ms) {
      stall = { from: rig.trueNow(), to: rig.trueNow() + ms };
      rig.stall(ms);
      for (const arm of alarms) arm();
    },
    /** `due` resolves when the gateway's connections are cut. */
    crashed() {
      const { promise: due, resolve } = Promise.withResolvers();
      crashes.add(resolve);
      return { due, [Symbol.dispose]: () => crashes.delete(resolve) };
    },
    cut: () => crashes.forEach((resolve) => resolve()),
  };
}

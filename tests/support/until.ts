// Taken now, before a test can put a fake clock in its place.
const realNow = performance.now.bind(performance);

/** Waits, in real time, until `condition` gives something truthy, and gives that. */
export async function until(condition, { timeoutMs = 30_000 } = {}) {
  const end = realNow() + timeoutMs;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (realNow() > end) throw new Error(`Timed out waiting for ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

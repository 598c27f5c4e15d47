/** Waits, in real time, until `condition` gives something truthy, and gives that. */
export async function until(condition, { timeoutMs = 30_000 } = {}) {
  const end = performance.now() + timeoutMs;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > end) throw new Error(`Timed out waiting for ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

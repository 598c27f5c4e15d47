import type { Api } from "./api.ts";
import type { GatewayEvent } from "./types.ts";

/** The gateway sends a heartbeat every 5 s. */
const SILENCE_MS = 12_000;
const CHECK_MS = 1_000;

/**
 * Reads the gateway's events until the stream ends, and throws if it breaks or falls silent. EventSource could neither
 * send a token nor see silence.
 */
export async function readEvents(api: Api, stop: AbortSignal, onEvent: (event: GatewayEvent) => void): Promise<void> {
  const request = new AbortController();
  const abort = () => request.abort();
  stop.addEventListener("abort", abort);
  // Both clocks, because the timers' stands still while a computer sleeps, and the wall clock may be set back.
  const now = () => ({ wall: Date.now(), steady: performance.now() });
  let heard = now();
  function checkSilence(): void {
    if (
      Math.max(now().wall - heard.wall, now().steady - heard.steady) >
        SILENCE_MS
    ) abort();
  }
  const watchdog = setInterval(checkSilence, CHECK_MS);
  try {
    const { body } = await api.request("GET", "api/events", { signal: request.signal });
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = ""; reader;) {
      const { done, value } = await reader.read();
      checkSilence();
      request.signal.throwIfAborted();
      if (done) return;
      heard = now();
      const lines = (rest + value).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) {
        if (line.startsWith("data: ")) onEvent(JSON.parse(line.slice("data: ".length)));
      }
    }
  } finally {
    clearInterval(watchdog);
    stop.removeEventListener("abort", abort);
    abort();
  }
}

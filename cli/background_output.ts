import { concat } from "../internal/bytes.ts";
import { writeOffThread } from "../internal/deno.ts";
import { codeOf } from "../internal/text.ts";
import { sleep } from "../internal/wait.ts";

const MAX_UNWRITTEN_BYTES = 1 << 20;
const PIPE_RETRY_MS = 20;

/** Writes to a pipe or a file without blocking the process, so that a reader that has stalled holds up no door. */
export class BackgroundOutput {
  /** Resolves when all that was given has been written or has failed. */
  written: Promise<void> = Promise.resolve();
  #unwrittenBytes = 0;

  /** What fails, or does not fit in the backlog, is dropped. Later output is tried again. */
  constructor(private readonly stream: "stdout" | "stderr", private readonly onFailure: (error: unknown) => void) {}

  write(output: string | Uint8Array): void {
    const bytes = typeof output === "string" ? new TextEncoder().encode(output) : concat(output);
    if (this.#unwrittenBytes > MAX_UNWRITTEN_BYTES) return this.onFailure(new Error("its reader fell 1 MiB behind"));
    this.#unwrittenBytes += bytes.length;
    this.written = this.written.then(() => this.#writeAll(bytes)).catch(this.onFailure)
      .then(() => void (this.#unwrittenBytes -= bytes.length));
  }

  async #writeAll(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      try {
        done += await writeOffThread(this.stream, bytes.subarray(done));
      } catch (error) {
        if (codeOf(error) !== "EAGAIN") throw error;
        await sleep(PIPE_RETRY_MS);
      }
    }
  }
}

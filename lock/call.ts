import type { Deadline } from "../internal/deadline.ts";
import { abortable, sleep } from "../internal/wait.ts";
import { Result } from "./codec.ts";
import { NOT_FOUND } from "./connector.ts";
import { type Conversation, type Reply, type RequestOptions, SessionEnded } from "./conversation.ts";
import { LockError } from "./errors.ts";
import type { Keeper } from "./keeper.ts";
import { refusal } from "./refusals.ts";
import type { Progress } from "./types.ts";

/** Ten seconds outlast the longest run of the motor. */
const BUSY_TRIES = 10;
const BUSY_RETRY_MS = 1000;

/** One call on a lock, from its turn to its end: its deadline, its progress and its way to a session. */
export class Call {
  #progress: Progress | undefined;
  #hadTurn = false;
  #busyAnswers = 0;
  #conversation: Conversation | undefined;

  constructor(
    private readonly keeper: Keeper,
    readonly deadline: Deadline,
    private readonly onProgress?: (progress: Progress) => void,
  ) {}

  get signal(): AbortSignal {
    return this.deadline.signal;
  }

  tell(progress: Progress): void {
    if (progress === this.#progress) return;
    this.#progress = progress;
    try {
      this.onProgress?.(progress);
    } catch {
      // A fault in a display must not break off a move half-way.
    }
  }

  async session(): Promise<Conversation> {
    this.#hadTurn = true;
    this.deadline.check();
    return this.#conversation = await this.keeper.acquire(this.signal, (stage) => this.tell(stage));
  }

  /** Sends one command, unless the call is over by the time it would leave. */
  send(conversation: Conversation, command: Uint8Array, options: RequestOptions = {}): Promise<Reply> {
    return conversation.request(command, { ...options, check: () => this.deadline.check() });
  }

  /** Sends a command that is safe to repeat, through busy answers and lost links. */
  async ask(command: Uint8Array, options?: RequestOptions): Promise<Reply> {
    for (;;) {
      const conversation = await this.session();
      try {
        const reply = await abortable(this.send(conversation, command, options), this.signal);
        if (reply.result !== Result.busy) return reply;
        await this.waitOutBusy();
      } catch (error) {
        if (!(error instanceof SessionEnded)) throw error;
      }
    }
  }

  /** The data of a reply to {@linkcode ask}, which must be a success. */
  async read(opcode: number): Promise<Uint8Array> {
    const { result, data } = await this.ask(Uint8Array.of(opcode));
    if (result !== Result.ok) throw refusal(result);
    return data;
  }

  /** Sends a command that must not run twice. Once it has left, its reply is awaited whatever the deadline. */
  async askOnce(command: Uint8Array, ifLost: string, busyRetryMs?: number): Promise<Reply & { from: Conversation }> {
    for (;;) {
      const from = await this.session();
      let sent = false;
      const answer = this.send(from, command, { onSend: () => sent = true });
      try {
        const reply = await abortable(answer, this.signal).catch(async (error) => {
          if (!sent) throw error;
          await from.recall();
          return await answer;
        });
        if (reply.result !== Result.busy) return { ...reply, from };
      } catch (cause) {
        if (sent) throw new LockError("outcome-unknown", ifLost, { cause });
        if (cause instanceof SessionEnded) continue;
        throw cause;
      }
      await this.waitOutBusy(busyRetryMs);
    }
  }

  /** Busy means "not run", so the command may be sent again after this. */
  async waitOutBusy(retryMs = BUSY_RETRY_MS): Promise<void> {
    if (++this.#busyAnswers * retryMs >= BUSY_TRIES * BUSY_RETRY_MS) throw refusal(Result.busy);
    await sleep(retryMs, this.signal);
  }

  /** Resolves when nothing that this call wrote can still reach the lock. */
  async recall(): Promise<void> {
    await this.#conversation?.recall();
  }

  /** The error for a call that was broken off with no command in doubt. */
  failure(error: unknown): unknown {
    if (!this.signal.aborted || error !== this.signal.reason) return error;
    if (error instanceof LockError) return error;
    if (!this.deadline.timeIsUp) return new LockError("cancelled", "The call was cancelled.", { cause: error });
    const after = `Gave up after ${Math.round(this.deadline.timeoutMs / 100) / 10} s`;
    if (!this.#hadTurn) return new LockError("expired", `${after} behind other calls on this lock. Try again.`);
    const { problem } = this.keeper;
    if (problem) return new LockError(problem.code, `${after}. ${problem.message}`, { cause: problem });
    if (this.#busyAnswers > 0) return refusal(Result.busy);
    const silent = "The lock did not answer in time. If this goes on, move the adapter closer.";
    return new LockError("unreachable", `${after}. ${this.#progress === "finding" ? NOT_FOUND : silent}`);
  }
}

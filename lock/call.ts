import type { Deadline } from "../internal/deadline.ts";
import { ignoringErrors } from "../internal/ignoring_errors.ts";
import { abortable, sleep } from "../internal/wait.ts";
import { Result } from "./codec.ts";
import { NOT_FOUND } from "./connector.ts";
import { type Conversation, type Reply, type RequestOptions, SessionEnded } from "./conversation.ts";
import { LockError } from "./errors.ts";
import type { LinkSupervisor } from "./link_supervisor.ts";
import { refusal } from "./refusals.ts";
import { StallWatch } from "./stall_watch.ts";
import type { Progress } from "./types.ts";

const BUSY_RETRY_MS = 1000;
/** A retry needs this long for its answer. One that the deadline cut short would leave its outcome unknown. */
const ANSWER_MS = 500;

/** One call on a lock, from the queue to its end: its deadline, its progress and its way to a session. */
export class Call implements Disposable {
  readonly #stalls = new StallWatch();
  readonly #onProgress: ((progress: Progress) => void) | undefined;
  #progress: Progress | undefined;
  #toldAccepted = false;
  #hadTurn = false;
  /** Why the lock is busy, if its last answer to the call's command said that it is. */
  #busy: LockError | undefined;
  #conversation: Conversation | undefined;

  constructor(
    private readonly supervisor: LinkSupervisor,
    readonly deadline: Deadline,
    onProgress?: (progress: Progress) => void,
  ) {
    this.#onProgress = ignoringErrors(onProgress);
  }

  get signal(): AbortSignal {
    return this.deadline.signal;
  }

  [Symbol.dispose](): void {
    this.#stalls[Symbol.dispose]();
  }

  tell(progress: Progress): void {
    if (progress === this.#progress) return;
    this.#progress = progress;
    this.#onProgress?.(progress);
  }

  /** Tells `accepted`, but only the first time: an `open` has two commands. */
  tellAccepted(): void {
    if (!this.#toldAccepted) this.tell("accepted");
    this.#toldAccepted = true;
  }

  /** The live session, or the next one. A `signal` must follow the call's own. */
  async session(signal: AbortSignal = this.signal): Promise<Conversation> {
    this.#hadTurn = true;
    this.deadline.check();
    return this.#conversation = await this.supervisor.acquire(signal, (stage) => this.tell(stage));
  }

  /** Sends one command, unless the call is over by the time it would leave (door rule 5). */
  send(conversation: Conversation, command: Uint8Array, options: RequestOptions = {}): Promise<Reply> {
    const check = (): void => {
      this.deadline.check();
      options.check?.();
    };
    return conversation.request(command, { ...options, check });
  }

  /**
   * Sends a command that cannot be taken back. After a stall, it first lets a cancel that lay unread arrive. If the
   * stall comes later than that, it fails with `SessionEnded`, unsent.
   */
  async sendOnce(conversation: Conversation, command: Uint8Array, options: RequestOptions): Promise<Reply> {
    for (let ms; (ms = this.#stalls.holdMs) > 0;) await sleep(Math.ceil(ms), this.signal);
    const check = (): void => {
      if (this.#stalls.holdMs > 0) throw new SessionEnded(new Error("The process stood still."), true);
      options.check?.();
    };
    const reply = await this.send(conversation, command, { ...options, check });
    this.#busy = reply.result === Result.busy ? this.#busy ?? refusal(Result.busy) : undefined;
    return reply;
  }

  /** Sends a command that is safe to repeat, through busy answers and lost links. */
  async ask(command: Uint8Array, options?: RequestOptions): Promise<Reply> {
    for (;;) {
      const conversation = await this.session();
      try {
        const reply = await abortable(this.send(conversation, command, options), this.signal);
        if (reply.result !== Result.busy) return reply;
        this.noteBusy();
        await this.pauseBeforeRetry();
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
      const answer = this.sendOnce(from, command, { onSend: () => sent = true });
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
      await this.pauseBeforeRetry(busyRetryMs);
    }
  }

  /** Keeps the error that the call is to end with, should the lock still be busy at the deadline. */
  noteBusy(error?: LockError): void {
    this.#busy = error ?? this.#busy ?? refusal(Result.busy);
  }

  /** Busy means "not run", so the command may be sent again after this, for as long as the deadline allows. */
  async pauseBeforeRetry(retryMs = BUSY_RETRY_MS): Promise<void> {
    do await sleep(retryMs, this.signal); while (this.#tooLateToRetry());
  }

  #tooLateToRetry(): boolean {
    this.deadline.check();
    return this.deadline.remainingMs < ANSWER_MS;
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
    const { problem, signing } = this.supervisor;
    if (signing) return new LockError("unreachable", `${after}. The device key had not signed yet. Check its token.`);
    if (problem) return new LockError(problem.code, `${after}. ${problem.message}`, { cause: problem });
    if (this.#busy) return this.#busy;
    const silent = "The lock did not answer in time. If this goes on, move the adapter closer.";
    return new LockError("unreachable", `${after}. ${this.#progress === "finding" ? NOT_FOUND : silent}`);
  }
}

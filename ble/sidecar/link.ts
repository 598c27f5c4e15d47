import { abortable, Scope, succeedsWithin } from "../../internal/wait.ts";
import { problem } from "../problems.ts";
import { type Characteristic, type Link, RadioError } from "../radio.ts";
import { type Channel, LIMITS } from "./channel.ts";
import { MAX_VALUE } from "./protocol.ts";

/** A link that lives in a sidecar. */
export class SidecarLink implements Link {
  readonly #channel: Channel;
  readonly #builtIn: boolean;
  readonly #life: Scope;
  readonly #listeners = new Map<string, (data: Uint8Array) => void>();
  #unansweredWrites = 0;
  #leaving: Promise<void> | undefined;
  #released: Promise<void> = Promise.resolve();
  readonly address: string;
  readonly maxWrite: number | null;
  readonly closed: AbortSignal;

  constructor(channel: Channel, address: string, maxWrite: number | null, builtIn: boolean) {
    this.#channel = channel;
    this.#builtIn = builtIn;
    this.#life = new Scope(channel.ended);
    this.address = address;
    this.maxWrite = maxWrite;
    this.closed = this.#life.signal;
  }

  /** Once the link has closed: resolves when the sidecar has finished with it. */
  get released(): Promise<void> {
    return this.#released;
  }

  async subscribe(
    { service, characteristic }: Characteristic,
    onValue: (data: Uint8Array) => void,
    { indicate = false }: { readonly indicate?: boolean } = {},
  ): Promise<void> {
    this.closed.throwIfAborted();
    this.#listeners.set(characteristic, onValue);
    const request = { op: "subscribe", address: this.address, service, characteristic, indicate } as const;
    await this.#whileOpen(this.#channel.request(request));
  }

  async write({ service, characteristic }: Characteristic, data: Uint8Array): Promise<void> {
    this.closed.throwIfAborted();
    if (data.length > MAX_VALUE) {
      throw new RadioError("failed", `A write holds at most ${MAX_VALUE} bytes, not ${data.length}. Split it.`);
    }
    this.#unansweredWrites++;
    const reply = this.#channel.request({ op: "write", address: this.address, service, characteristic, data });
    await this.#whileOpen(reply.finally(() => this.#unansweredWrites--));
  }

  async keep(): Promise<void> {
    if (!this.#builtIn || this.closed.aborted) return;
    await this.#channel.request({ op: "keep", address: this.address }).catch(() => {});
  }

  disconnect(): Promise<void> {
    this.#leaving ??= this.#leave();
    this.#close();
    return this.#leaving;
  }

  /** Takes a `value` event. */
  receive(characteristic: string, data: Uint8Array): void {
    if (!this.closed.aborted) this.#listeners.get(characteristic)?.(data);
  }

  /** Takes a `disconnected` event. A write that is still queued must not reach the next link to this address. */
  lost(): void {
    if (this.#unansweredWrites === 0) this.#leaving ??= Promise.resolve();
    this.disconnect();
  }

  #close(): void {
    this.#life[Symbol.dispose]();
    this.#life.abort(problem("not-connected"));
  }

  async #whileOpen(reply: Promise<void>): Promise<void> {
    try {
      await abortable(reply, this.closed);
    } catch (error) {
      if (error instanceof RadioError && error.code === "not-connected") this.disconnect();
      throw error;
    }
  }

  async #leave(): Promise<void> {
    // With a write unanswered, only a reply or the sidecar's death proves that it will not be sent after all.
    const urgent = this.#unansweredWrites > 0;
    const limit = this.#builtIn ? LIMITS.builtInDisconnect : LIMITS.disconnect;
    this.#released = this.#channel.request({ op: "disconnect", address: this.address }, { limit, urgent })
      .catch(async (error: RadioError) => {
        const mayStillBeUp = error.code !== "not-connected" && error.code !== "not-found";
        if (mayStillBeUp && this.#unansweredWrites > 0) this.#channel.kill(error);
        if (this.#channel.ended.aborted) await this.#channel.exited;
      });
    if (urgent) return await this.#released;
    await succeedsWithin(this.#released, limit);
  }
}

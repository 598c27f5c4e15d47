import { problem, radioClosed } from "../problems.ts";
import { RadioError } from "../radio.ts";
import type { Child, Output } from "./child.ts";
import { encode, type Event, parseMessage, PROTOCOL, type Reply, type Request, type Result } from "./protocol.ts";

/** How long a sidecar may take, in milliseconds, before it counts as hung. */
export const LIMITS = {
  ready: 10_000,
  /** Deno may have to download the driver first. */
  builtInReady: 25_000,
  answer: 8_000,
  /** While macOS asks for permission, SimpleBLE waits 5 s in each of the three calls that precede a scan. */
  promptedScan: 25_000,
  connect: 20_000,
  /** On top of that, when ending the sidecar would also cost other links. */
  connectGrace: 40_000,
  disconnect: 2_000,
  /** BlueZ itself takes two to three seconds, and the drivers wait for it when a write is in the air. */
  builtInDisconnect: 5_000,
  exit: 2_000,
} as const;

/** What a channel needs from its owner. */
export interface ChannelOptions {
  readonly start: (output: Output) => Child;
  /** The built-in sidecar's messages already name the cure. */
  readonly builtIn: boolean;
  readonly onEvent: (event: Event) => void;
  readonly trace?: (line: string) => void;
}

interface RequestOptions {
  readonly limit?: number;
  /** Asked once, at the limit: how much longer to wait. */
  readonly grace?: () => number;
  /** Keep to the limit even while a connect runs. */
  readonly urgent?: boolean;
  /** Runs on success before the next line is read, which a promise's callback would not. */
  readonly onSuccess?: (result: Result) => void;
}

interface Pending extends RequestOptions {
  readonly request: Request;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
  timer?: ReturnType<typeof setTimeout>;
}

/** Requests and replies with one sidecar process, for as long as it lives and answers. */
export class Channel {
  readonly #options: ChannelOptions;
  readonly #child: Child;
  readonly #pending = new Map<number | string, Pending>();
  readonly #ending = new AbortController();
  /** Lines held back until the sidecar is ready. */
  #early: string[] | undefined = [];
  #lifeTimer: ReturnType<typeof setTimeout>;
  #nextId = 1;
  /** Aborts, with the cause, once the channel is of no more use. */
  readonly ended: AbortSignal = this.#ending.signal;
  /** Resolves once the process has gone. */
  readonly exited: Promise<void>;

  constructor(options: ChannelOptions) {
    this.#options = options;
    this.#child = options.start({
      onLine: (line) => this.#read(line),
      onLog: (line) => options.trace?.(`sidecar says: ${line}`),
    });
    const limit = options.builtIn ? LIMITS.builtInReady : LIMITS.ready;
    this.#lifeTimer = setTimeout(() => this.kill(problem("hung", `not ready after ${limit / 1000} s`)), limit);
    this.exited = this.#child.exited.then((error) => {
      clearTimeout(this.#lifeTimer);
      this.#end(error);
    });
  }

  /** Sends a request. A sidecar that is too slow to answer is killed. */
  request(request: Request, options: RequestOptions = {}): Promise<void> {
    return new Promise((resolve, reject) => {
      this.ended.throwIfAborted();
      const id = this.#nextId++;
      const line = encode({ id, ...request });
      this.#pending.set(id, { ...options, request, resolve, reject });
      this.#trace(">", { id, ...request });
      if (this.#early) this.#early.push(line);
      else this.#child.write(line);
      this.#watch();
    });
  }

  /** Asks the sidecar to drop its links and end, and kills it if it will not. */
  close(): Promise<void> {
    if (this.ended.aborted) return this.exited;
    if (this.#early) this.kill(radioClosed());
    else {
      this.#end(radioClosed());
      this.#child.end();
      const limit = this.#options.builtIn ? LIMITS.builtInDisconnect : LIMITS.exit;
      this.#lifeTimer = setTimeout(() => this.#child.kill(), limit);
    }
    return this.exited;
  }

  #read(line: string): void {
    const message = this.ended.aborted ? null : parseMessage(line);
    if (!message) return;
    if ("id" in message) return this.#settle(message);
    if (message.event !== "advert") this.#trace("<", message);
    if (message.event === "ready") this.#begin(message.protocol);
    else this.#options.onEvent(message);
  }

  #begin(protocol: number | null): void {
    if (!this.#early) return;
    if (protocol !== PROTOCOL) {
      const cause = `The Bluetooth sidecar speaks protocol ${protocol ?? "unknown"}, not ${PROTOCOL}.`;
      return this.kill(new RadioError("unsupported", `${cause} Update the LATCHKEY_SIDECAR program or Latchkey.`));
    }
    clearTimeout(this.#lifeTimer);
    for (const line of this.#early) this.#child.write(line);
    this.#early = undefined;
    this.#watch();
  }

  #settle(reply: Reply): void {
    const pending = this.#pending.get(reply.id);
    if (!pending) return;
    this.#trace("<", reply.ok && !pending.onSuccess ? { id: reply.id, ok: true } : reply);
    this.#pending.delete(reply.id);
    clearTimeout(pending.timer);
    this.#watch();
    if (reply.ok) {
      pending.onSuccess?.(reply);
      pending.resolve();
    } else {
      const { code, error } = reply;
      pending.reject(this.#options.builtIn ? new RadioError(code, error) : problem(code, error));
    }
  }

  /** Starts the clock of each request. Another's sidecar may be deaf during a connect, so later ones wait for that. */
  #watch(): void {
    if (this.#early) return;
    let behindConnect = false;
    for (const pending of this.#pending.values()) {
      if (!pending.timer && (pending.urgent || !behindConnect)) this.#startClock(pending);
      behindConnect ||= pending.request.op === "connect" && !this.#options.builtIn;
    }
  }

  #startClock(pending: Pending): void {
    const { request: { op }, limit = LIMITS.answer } = pending;
    const giveUp = (ms: number) => this.kill(problem("hung", `no reply to ${op} in ${ms / 1000} s`));
    pending.timer = setTimeout(() => {
      const grace = pending.grace?.() ?? 0;
      if (grace > 0) pending.timer = setTimeout(giveUp, grace, limit + grace);
      else giveUp(limit);
    }, limit);
  }

  /** Ends the sidecar at once. */
  kill(error: RadioError): void {
    this.#child.kill();
    this.#end(error);
  }

  #end(error: RadioError): void {
    if (this.ended.aborted) return;
    clearTimeout(this.#lifeTimer);
    this.#options.trace?.(`sidecar ended: ${error.message}`);
    this.#ending.abort(error);
    for (const { timer, reject } of this.#pending.values()) {
      clearTimeout(timer);
      reject(error);
    }
    this.#pending.clear();
  }

  #trace(direction: "<" | ">", message: Request & { id: number } | Reply | Event): void {
    if (!this.#options.trace) return;
    const shown = "data" in message ? { ...message, data: `${message.data.length} bytes` } : message;
    this.#options.trace(`sidecar ${direction} ${JSON.stringify(shown)}`);
  }
}

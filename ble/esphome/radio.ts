import { codeOf } from "../../internal/text.ts";
import { abortable, onAbort } from "../../internal/wait.ts";
import { radioClosed } from "../problems.ts";
import type { ProxySettings } from "../proxy_settings.ts";
import type { AdapterInfo, Advert, Link, Radio } from "../radio.ts";
import { isProblem, ProxyError } from "./problems.ts";
import { openSession, type ProxyOptions, type Session } from "./session.ts";

/** Outlasts a lock's longest pause between tries, so that a gateway stays subscribed. */
const IDLE_MS = 60_000;
/** The pause after another client held the proxy doubles, so that the two do not keep taking it from each other. */
const FIRST_BACK_OFF_MS = 10_000;
const MAX_BACK_OFF_MS = 300_000;
/** How many changes of the owning process one scan follows. */
const MAX_HANDOVERS = 8;

/** An ESPHome Bluetooth proxy. It is called on first use, and again after the connection has ended. */
export class ProxyRadio implements Radio {
  readonly #proxy: ProxySettings;
  readonly #options: ProxyOptions;
  readonly #closing = new AbortController();
  #session: Promise<Session> | undefined;
  /** Resolves when the last session has let go of the proxy. */
  #retired: Promise<void> = Promise.resolve();
  /** Scans, connects and links. */
  #users = 0;
  #idleTimer: ReturnType<typeof setTimeout> | undefined;
  #backOff: { readonly error: ProxyError; readonly since: number; readonly ms: number } | undefined;

  constructor(proxy: ProxySettings, options: ProxyOptions = {}) {
    this.#proxy = proxy;
    this.#options = options;
  }

  async scan(onAdvert: (advert: Advert) => void, { signal }: { readonly signal: AbortSignal }): Promise<void> {
    using _use = this.#use();
    for (let handovers = 0; !signal.aborted; handovers++) {
      try {
        const { radio } = await abortable(this.#open(), signal);
        return await radio.scan(onAdvert, { signal });
      } catch (error) {
        if (signal.aborted) return;
        if (!isProblem(error, "owner-left") || handovers === MAX_HANDOVERS) throw this.#explain(error);
      }
    }
  }

  async connect(address: string, { signal }: { readonly signal?: AbortSignal } = {}): Promise<Link> {
    signal?.throwIfAborted();
    using _use = this.#use();
    try {
      const { radio } = await abortable(this.#open(), signal);
      return await radio.connect(address, { signal });
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** The proxy itself, once it has answered. A short scan can end before a silent proxy is given up. */
  async adapters(): Promise<AdapterInfo[]> {
    using _use = this.#use();
    return [{ name: this.#proxy.name, address: (await this.#open()).mac, state: "on" }];
  }

  close(): Promise<void> {
    this.#closing.abort(radioClosed());
    clearTimeout(this.#idleTimer);
    return this.#retire();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #open(): Promise<Session> {
    const { signal } = this.#closing;
    signal.throwIfAborted();
    if (this.#session) return this.#session;
    const backOff = this.#backOff;
    if (backOff && performance.now() < backOff.since + backOff.ms) throw backOff.error;

    const session = this.#retired.then(() =>
      openSession(this.#proxy, this.#options, (radio) => this.#counted(radio), signal)
    );
    const onEnd = (reason: unknown): void => {
      if (isProblem(reason, "held")) this.#backOffFrom(reason);
      if (this.#session === session) this.#retire();
    };
    session.then(({ ended }) => onAbort(ended, () => onEnd(ended.reason)), onEnd);
    return this.#session = session;
  }

  #retire(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    if (session) this.#retired = session.then((session) => session[Symbol.asyncDispose]()).catch(() => {});
    return this.#retired;
  }

  #backOffFrom(error: ProxyError): void {
    const [last, since] = [this.#backOff, performance.now()];
    const isRecent = last && since - last.since < last.ms + 2 * MAX_BACK_OFF_MS;
    this.#backOff = { error, since, ms: isRecent ? Math.min(2 * last.ms, MAX_BACK_OFF_MS) : FIRST_BACK_OFF_MS };
  }

  /** The same radio, whose scans and links count as users, whichever process they are for. */
  #counted(radio: Session["radio"]): Session["radio"] {
    return {
      scan: async (onAdvert, options) => {
        using _scanning = this.#use();
        await radio.scan(onAdvert, options);
      },
      connect: async (address, options) => {
        using _connecting = this.#use();
        const link = await radio.connect(address, options);
        const linked = this.#use();
        onAbort(link.closed, () => linked[Symbol.dispose]());
        return link;
      },
    };
  }

  #use(): Disposable {
    this.#users++;
    clearTimeout(this.#idleTimer);
    return {
      [Symbol.dispose]: () => {
        if (--this.#users > 0 || this.#closing.signal.aborted) return;
        this.#idleTimer = setTimeout(() => this.#retire(), IDLE_MS);
      },
    };
  }

  /** The sidecar's client calls a silent peer hung. Here, that peer is the process that owns the proxy. */
  #explain(error: unknown): unknown {
    return codeOf(error) === "hung" ? new ProxyError(this.#proxy.name, "in-use") : error;
  }
}

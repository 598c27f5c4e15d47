import { connect, type Socket } from "node:net";
import process from "node:process";
import { codeOf, messageOf } from "../../internal/text.ts";
import { abortable, onAbort, Scope } from "../../internal/wait.ts";
import { radioClosed } from "../problems.ts";
import type { ProxySettings } from "../proxy_settings.ts";
import { type Framing, KeyMismatch, NoiseFraming, PlainFraming } from "./framing.ts";
import { encodeBody, Fields, Id, Malformed, type Message, type Values } from "./messages.ts";
import { startHandshake } from "./noise.ts";
import { ProxyError, type ProxyProblem } from "./problems.ts";

const PONG_LIMIT_MS = 8000;
const GOODBYE_LIMIT_MS = 1000;
const MAX_UNSENT_BYTES = 65_536;
const KNOWN_IDS: ReadonlySet<number> = new Set(Object.values(Id));

export interface ConnectionOptions {
  readonly trace?: (line: string) => void;
  /** In place of TCP, for tests on a fake clock. */
  readonly dial?: (host: string, port: number) => Socket;
}

type Listener = (id: number, fields: Fields) => void;

/** The sockets that a sudden exit, such as a second Ctrl-C, must still reset. */
const liveSockets = new Set<Socket>();
process.on("exit", () => liveSockets.forEach(reset));

/**
 * TCP goes on trying to deliver what was written, even after a close and after the process has gone, so an expired
 * command could reach the lock when the Wi-Fi comes back. Only a reset discards it (door rule 5).
 */
function reset(socket: Socket): void {
  liveSockets.delete(socket);
  if (socket.connecting || socket.destroyed) socket.destroy();
  else socket.resetAndDestroy();
}

/** Messages over one TCP connection to a proxy. However it ends, the socket is reset before anyone is told. */
export class Connection {
  readonly #proxy: ProxySettings;
  readonly #trace: ConnectionOptions["trace"];
  readonly #socket: Socket;
  readonly #framing: Framing;
  readonly #ending = new AbortController();
  readonly #ready = Promise.withResolvers<void>();
  readonly #listeners = new Set<Listener>();
  /** Pongs come in the order of their pings. */
  readonly #awaitingPong: (() => void)[] = [];
  /** What the socket's end would mean now. */
  #problemOnClose: ProxyProblem = "unreachable";
  /** Aborts with a `RadioError`. */
  readonly ended: AbortSignal = this.#ending.signal;

  constructor(proxy: ProxySettings, { trace, dial = dialTcp }: ConnectionOptions) {
    this.#proxy = proxy;
    this.#trace = trace;
    this.#framing = proxy.key ? new NoiseFraming(startHandshake(proxy.key)) : new PlainFraming();
    const socket = this.#socket = dial(proxy.host, proxy.port);
    liveSockets.add(socket);
    socket.on("connect", () => {
      this.#problemOnClose = "turned-away";
      socket.setNoDelay(true);
      if (this.#framing.ready) this.#ready.resolve();
      else socket.write(this.#framing.opening);
    });
    socket.on("data", (chunk: Uint8Array) => this.#read(chunk));
    socket.on("error", (error) => this.fail(this.#problemOnClose, codeOf(error) ?? messageOf(error)));
    for (const event of ["end", "close"]) socket.on(event, () => this.fail(this.#problemOnClose));
  }

  /** Resolves once messages can be sent. */
  ready(): Promise<void> {
    return abortable(this.#ready.promise, this.ended);
  }

  /** Hears every message that we know, until the result is disposed. */
  listen(listener: Listener): Disposable {
    this.#listeners.add(listener);
    return { [Symbol.dispose]: () => void this.#listeners.delete(listener) };
  }

  /** Does nothing once the connection has ended. */
  send(id: number, values: Values = {}): void {
    if (this.#socket.writableLength > MAX_UNSENT_BYTES) this.fail("silent", "it reads nothing");
    if (!this.ended.aborted) this.#socket.write(this.#framing.encode({ id, body: encodeBody(values) }));
  }

  /** The next message with this id. */
  async next(wanted: number): Promise<Fields> {
    const { promise, resolve } = Promise.withResolvers<Fields>();
    using _listening = this.listen((id, fields) => id === wanted && resolve(fields));
    return await abortable(promise, this.ended);
  }

  /** Resolves once the proxy has read all that was sent so far, or the connection has ended. Silence ends it. */
  async ping(): Promise<void> {
    const pong = new Promise<void>((resolve) => this.#awaitingPong.push(resolve));
    this.send(Id.ping);
    await this.within(PONG_LIMIT_MS, "a ping", pong);
  }

  /** Waits for `answer` or the connection's end, which it brings about after `ms`. Never rejects. */
  async within(ms: number, request: string, answer: Promise<unknown>): Promise<void> {
    const timer = setTimeout(() => this.fail("silent", `no answer to ${request} in ${ms / 1000} s`), ms);
    await abortable(answer, this.ended).catch(() => {});
    clearTimeout(timer);
  }

  /** Says goodbye, which frees the proxy for the next client at once. */
  async close(reason: unknown = radioClosed()): Promise<void> {
    if (this.#framing.ready && !this.#socket.connecting) {
      using patience = new Scope(this.ended).timeout(GOODBYE_LIMIT_MS, () => null);
      this.send(Id.goodbye);
      using _listening = this.listen((id) => id === Id.goodbyeReply && this.end(reason));
      await new Promise<void>((resolve) => onAbort(patience.signal, resolve));
    }
    this.end(reason);
  }

  error(problem: ProxyProblem, detail?: string): ProxyError {
    return new ProxyError(this.#proxy.name, problem, detail);
  }

  fail(problem: ProxyProblem, detail?: string): void {
    this.end(this.error(problem, detail));
  }

  end(reason: unknown): void {
    if (this.ended.aborted) return;
    reset(this.#socket);
    this.trace(reason instanceof ProxyError ? `disconnected: ${reason.message}` : "disconnected");
    this.#ending.abort(reason);
  }

  trace(line: string): void {
    this.#trace?.(`${this.#proxy.name} ${line}`);
  }

  #read(chunk: Uint8Array): void {
    try {
      for (const message of this.#framing.decode(chunk)) if (!this.ended.aborted) this.#dispatch(message);
      if (this.#framing.ready) this.#ready.resolve();
    } catch (error) {
      if (error instanceof KeyMismatch) this.fail(error.kind);
      else if (error instanceof Malformed) this.fail("malformed", error.message);
      else this.end(error);
    }
  }

  #dispatch({ id, body }: Message): void {
    this.#problemOnClose = "lost";
    if (id === Id.ping) this.send(Id.pong);
    else if (id === Id.pong) this.#awaitingPong.shift()?.();
    else if (id === Id.goodbye) {
      this.send(Id.goodbyeReply);
      this.fail("lost", "it said goodbye");
    } else if (KNOWN_IDS.has(id)) {
      const fields = new Fields(body);
      for (const listener of this.#listeners) listener(id, fields);
    }
  }
}

function dialTcp(host: string, port: number): Socket {
  // Without `allowHalfOpen`, the proxy's close would be answered with an orderly one, which rules out a reset.
  return connect({ host, port, allowHalfOpen: true });
}

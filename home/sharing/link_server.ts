// The side of the protocol that owns a link, and runs the calls of the same user's other processes.
import type { Socket } from "node:net";
import { Stopwatch } from "../../internal/stopwatch.ts";
import { codeOf, messageOf } from "../../internal/text.ts";
import { listenAt } from "../../internal/unix_socket.ts";
import { abortable } from "../../internal/wait.ts";
import { type CallOptions, type Lock, LockError, type Progress } from "../../lock/mod.ts";
import { foldersToWrite } from "../runtime_folder.ts";
import { startHeartbeat } from "./heartbeat.ts";
import { type Answer, type Envelope, type Request, socketPath } from "./protocol.ts";
import { receive, send } from "./wire.ts";

const MAX_UNREAD_BYTES = 1 << 20;
/** A confirmation that took longer may itself have lain unread, so it is asked for again, a few times. */
const PROMPT_MS = 250;
const MAX_CONFIRMATIONS = 20;

/** How long closing waits for a client's move that has been sent: an unlock and a pull. */
const DRAIN_MS = 12_000;
const BEFORE_SENDING: readonly Progress[] = ["waiting", "finding", "connecting"];

/** What the server offers to its clients. */
export interface LinkService {
  readonly lock: Pick<Lock, "status" | "events" | "drainLog">;
  run(request: Request, options: CallOptions): Promise<unknown>;
}

interface Client {
  readonly socket: Socket;
  readonly messages: AsyncGenerator<Envelope, undefined>;
  readonly cancel: AbortController;
  moving: boolean;
}

/** Listens on a socket in the home, or in the first runtime folder that takes one. Only a link's owner may call it. */
export async function serveLink(service: LinkService, home: string, serial: string): Promise<AsyncDisposable> {
  let failure: unknown;
  for (const folder of foldersToWrite(home)) {
    try {
      return await listen(service, socketPath(folder, serial));
    } catch (error) {
      failure ??= error;
    }
  }
  throw failure;
}

async function listen(service: LinkService, path: string): Promise<AsyncDisposable> {
  const clients = new Map<Client, Promise<void>>();
  const listening = await listenAt(path, (socket) => {
    const client = { socket, messages: receive<Envelope>(socket), cancel: new AbortController(), moving: false };
    socket.on("error", () => {}).on("end", () => client.cancel.abort()).on("close", () => client.cancel.abort());
    clients.set(client, serve(service, client).finally(() => clients.delete(client)));
  });
  return {
    async [Symbol.asyncDispose]() {
      listening[Symbol.dispose]();
      for (const { cancel, moving } of clients.keys()) if (!moving) cancel.abort();
      const timer = setTimeout(() => clients.forEach((_, { cancel }) => cancel.abort()), DRAIN_MS);
      await Promise.all(clients.values());
      clearTimeout(timer);
    },
  };
}

async function serve(service: LinkService, client: Client): Promise<void> {
  const [{ lock }, { socket, cancel: { signal } }] = [service, client];
  // Before the greeting, so that no event falls between its status and the stream.
  const events = lock.events({ signal });
  const hangUp = (): void => void socket.destroy();
  signal.addEventListener("abort", hangUp);
  send(socket, { version: 2, status: lock.status });
  const { value: request } = await client.messages.next();
  signal.removeEventListener("abort", hangUp);
  try {
    if (request) send(socket, { result: await run(service, request, events, client) ?? null });
  } catch (error) {
    send(socket, { error: describe(error) });
  } finally {
    await events.return?.();
    socket.destroySoon();
  }
}

async function run(
  service: LinkService,
  request: Envelope,
  events: AsyncIterable<unknown>,
  client: Client,
): Promise<unknown> {
  const { socket, cancel: { signal } } = client;
  const onProgress = (progress: Progress): void => {
    client.moving ||= !BEFORE_SENDING.includes(progress);
    send(socket, { progress });
  };
  const options = { signal, timeoutMs: await timeLeft(request, client), onProgress };
  if (request.method !== "events" && request.method !== "drainLog") {
    return await service.run(request as Request, options);
  }
  const heartbeat = startHeartbeat(
    service.lock,
    () => socket.writableLength === 0 && send(socket, { heartbeat: true }),
  );
  try {
    for await (const item of request.method === "events" ? events : service.lock.drainLog(options)) {
      if (socket.writableLength > MAX_UNREAD_BYTES) return void socket.destroy();
      send(socket, { item });
    }
  } finally {
    clearInterval(heartbeat);
  }
  return null;
}

/** What is left of a call's time. It throws if the client does not show that it is still there and still wants it. */
async function timeLeft({ confirms, endsAt, timeoutMs }: Envelope, client: Client): Promise<number | undefined> {
  if (!confirms) return endsAt ? Math.max(0, Math.min(endsAt - Date.now(), timeoutMs ?? Infinity)) : timeoutMs;
  const { socket, messages, cancel: { signal } } = client;
  for (let count = 0; count < MAX_CONFIRMATIONS; count++) {
    const stopwatch = new Stopwatch();
    send(socket, { confirm: true });
    const { value: confirmation } = await abortable(messages.next(), signal).catch(() => ({ value: undefined }));
    if (!confirmation) break;
    const tookMs = stopwatch.elapsedMs;
    if (tookMs <= PROMPT_MS) return Math.max(0, (confirmation.timeoutMs ?? 0) - tookMs);
  }
  throw new LockError("cancelled", "The call was cancelled.");
}

function describe(error: unknown): Answer["error"] {
  const name = error instanceof Error ? error.name : "Error";
  return {
    name,
    code: codeOf(error),
    message: messageOf(error),
    result: error instanceof LockError ? error.result : undefined,
  };
}

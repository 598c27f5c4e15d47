import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { codeOf, messageOf } from "../../internal/text.ts";
import { type Lock, LockError } from "../../lock/mod.ts";
import { type Answer, type Envelope, perform, receive, type Request, send } from "./wire.ts";

/** What a socket's address has room for on Linux and macOS. */
const MAX_SOCKET_PATH = 100;
const MAX_BORROWERS = 64;
const MAX_UNREAD_BYTES = 1 << 20;

/** Lets other processes of the home's owner use a lock, through a socket in the home. */
export async function lend(lock: Lock, path: string): Promise<AsyncDisposable> {
  await using cleanup = new AsyncDisposableStack();
  let address = path;
  if (new TextEncoder().encode(path).length > MAX_SOCKET_PATH) {
    const folder = mkdtempSync(join(tmpdir(), "latchkey-"));
    cleanup.defer(() => rmSync(folder, { recursive: true, force: true }));
    symlinkSync(address = join(folder, "socket"), path);
  }
  cleanup.defer(() => rmSync(path, { force: true }));

  const visits = new Map<Socket, { readonly cancel: AbortController; readonly ended: Promise<void> }>();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    const cancel = new AbortController();
    socket.on("error", () => {}).on("end", () => cancel.abort()).on("close", () => cancel.abort());
    visits.set(socket, { cancel, ended: serve(lock, socket, cancel.signal).finally(() => visits.delete(socket)) });
  });
  server.maxConnections = MAX_BORROWERS;
  await once(server.listen(address), "listening");
  server.on("error", () => {});
  cleanup.defer(async () => {
    server.close();
    for (const { cancel } of visits.values()) cancel.abort();
    await Promise.all([...visits.values()].map(({ ended }) => ended));
  });
  chmodSync(address, 0o600);
  return cleanup.move();
}

async function serve(lock: Lock, socket: Socket, signal: AbortSignal): Promise<void> {
  // Before the greeting, so that no event falls between its status and the stream.
  const events = lock.events({ signal });
  const hangUp = (): void => void socket.destroy();
  signal.addEventListener("abort", hangUp);
  send(socket, { status: lock.status });
  const { value: request } = await receive<Envelope>(socket).next();
  signal.removeEventListener("abort", hangUp);
  try {
    if (request) send(socket, { result: await run(lock, request, events, socket, signal) ?? null });
  } catch (error) {
    send(socket, { error: describe(error) });
  } finally {
    await events.return?.();
    socket.destroySoon();
  }
}

async function run(
  lock: Lock,
  request: Envelope,
  events: AsyncIterable<unknown>,
  socket: Socket,
  signal: AbortSignal,
): Promise<unknown> {
  const timeoutMs = request.endsAt === undefined
    ? request.timeoutMs
    : Math.max(0, Math.min(request.endsAt - Date.now(), request.timeoutMs ?? Infinity));
  const options = { signal, timeoutMs, onProgress: (progress: Answer["progress"]) => send(socket, { progress }) };
  if (request.method !== "events" && request.method !== "drainLog") {
    return await perform(lock, request as Request, options);
  }
  for await (const item of request.method === "events" ? events : lock.drainLog(options)) {
    if (socket.writableLength > MAX_UNREAD_BYTES) return void socket.destroy();
    send(socket, { item });
  }
  return null;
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

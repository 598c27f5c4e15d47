import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { codeOf, messageOf } from "../../internal/text.ts";
import { type CallOptions, type Lock, LockError, type Progress } from "../../lock/mod.ts";
import { type Answer, type Envelope, receive, type Request, send } from "./wire.ts";

/** What a socket's address has room for on Linux and macOS. */
const MAX_SOCKET_PATH = 100;
const MAX_BORROWERS = 64;
const MAX_UNREAD_BYTES = 1 << 20;

/** What closing gives a borrower's move that has been sent: an unlock and a pull. */
const SEE_THROUGH_MS = 12_000;
const BEFORE_SENDING: readonly Progress[] = ["waiting", "finding", "connecting"];

export interface Lendable {
  readonly lock: Pick<Lock, "status" | "events" | "drainLog">;
  run(request: Request, options: CallOptions): Promise<unknown>;
}

interface Guest {
  readonly socket: Socket;
  readonly cancel: AbortController;
  moving: boolean;
}

/** Lets other processes of the home's owner use a lock, through a socket in the home. */
export async function lend(lendable: Lendable, path: string): Promise<AsyncDisposable> {
  await using cleanup = new AsyncDisposableStack();
  let address = path;
  if (new TextEncoder().encode(path).length > MAX_SOCKET_PATH) {
    const folder = mkdtempSync(join(tmpdir(), "latchkey-"));
    cleanup.defer(() => rmSync(folder, { recursive: true, force: true }));
    symlinkSync(address = join(folder, "socket"), path);
  }
  cleanup.defer(() => rmSync(path, { force: true }));

  const visits = new Map<Guest, Promise<void>>();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    const guest = { socket, cancel: new AbortController(), moving: false };
    socket.on("error", () => {}).on("end", () => guest.cancel.abort()).on("close", () => guest.cancel.abort());
    visits.set(guest, serve(lendable, guest).finally(() => visits.delete(guest)));
  });
  server.maxConnections = MAX_BORROWERS;
  await once(server.listen(address), "listening");
  server.on("error", () => {});
  cleanup.defer(async () => {
    server.close();
    for (const { cancel, moving } of visits.keys()) if (!moving) cancel.abort();
    const impatience = setTimeout(() => visits.forEach((_, { cancel }) => cancel.abort()), SEE_THROUGH_MS);
    await Promise.all(visits.values());
    clearTimeout(impatience);
  });
  chmodSync(address, 0o600);
  return cleanup.move();
}

async function serve(lendable: Lendable, guest: Guest): Promise<void> {
  const [{ lock }, { socket, cancel: { signal } }] = [lendable, guest];
  // Before the greeting, so that no event falls between its status and the stream.
  const events = lock.events({ signal });
  const hangUp = (): void => void socket.destroy();
  signal.addEventListener("abort", hangUp);
  send(socket, { status: lock.status });
  const { value: request } = await receive<Envelope>(socket).next();
  signal.removeEventListener("abort", hangUp);
  try {
    if (request) send(socket, { result: await run(lendable, request, events, guest) ?? null });
  } catch (error) {
    send(socket, { error: describe(error) });
  } finally {
    await events.return?.();
    socket.destroySoon();
  }
}

async function run(
  lendable: Lendable,
  request: Envelope,
  events: AsyncIterable<unknown>,
  guest: Guest,
): Promise<unknown> {
  const { socket, cancel: { signal } } = guest;
  const timeoutMs = request.endsAt === undefined
    ? request.timeoutMs
    : Math.max(0, Math.min(request.endsAt - Date.now(), request.timeoutMs ?? Infinity));
  const onProgress = (progress: Progress): void => {
    guest.moving ||= !BEFORE_SENDING.includes(progress);
    send(socket, { progress });
  };
  const options = { signal, timeoutMs, onProgress };
  if (request.method !== "events" && request.method !== "drainLog") {
    return await lendable.run(request as Request, options);
  }
  for await (const item of request.method === "events" ? events : lendable.lock.drainLog(options)) {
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

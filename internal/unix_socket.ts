// A Unix socket at a path of any length, for the processes of one user.
import { once } from "node:events";
import { chmodSync, lstatSync, mkdtempSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** What a socket's address has room for on Linux and macOS. */
const MAX_ADDRESS_BYTES = 100;
const MAX_CLIENTS = 64;

/**
 * Listens at `path` until the result is disposed, which leaves the connections that are open to the caller. The caller
 * must hold a lock on the path, since whatever is there is taken for the socket of a process that crashed.
 */
export async function listenAt(path: string, onConnection: (socket: Socket) => void): Promise<Disposable> {
  using cleanup = new DisposableStack();
  rmSync(path, { force: true });
  let address = path;
  if (new TextEncoder().encode(path).length > MAX_ADDRESS_BYTES) {
    const folder = cleanup.adopt(mkdtempSync(join(tmpdir(), "latchkey-")), removeIfAble);
    symlinkSync(address = join(folder, "socket"), path);
  }
  cleanup.defer(() => removeIfAble(path));

  const server = createServer({ allowHalfOpen: true }, onConnection);
  server.maxConnections = MAX_CLIENTS;
  await once(server.listen(address), "listening");
  server.on("error", () => {});
  cleanup.defer(() => void server.close());
  chmodSync(address, 0o600);
  return cleanup.move();
}

/** The address by which to connect to `path`, which is a link if it is too long for one. Throws if nothing is there. */
export function addressAt(path: string): string {
  return lstatSync(path).isSymbolicLink() ? readlinkSync(path) : path;
}

function removeIfAble(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    // The disk has turned read-only. Clients pass over a socket on which nobody listens.
  }
}

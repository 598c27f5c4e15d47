// HTTP under Node, which has no server that takes a `Request` and gives a `Response`.
import { execFileSync } from "node:child_process";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import process from "node:process";

type Handler = (request: Request, client: string | undefined) => Response | Promise<Response>;
type Responder = (incoming: IncomingMessage, outgoing: ServerResponse, hangUp: AbortSignal) => Promise<void>;

interface NodeAddress {
  readonly host: string;
  readonly port: number;
  readonly tls?: { readonly cert: string; readonly key: string } | undefined;
}

const LOOKUP_LIMIT_MS = 10_000;

/** Listens before it returns, or throws, as Deno and Bun do. Node's modules are loaded here, to spare those two. */
export function serveOnNode(
  handler: Handler,
  { host, port, tls }: NodeAddress,
): { port: number; stop(): Promise<void> } {
  const server = tls
    ? process.getBuiltinModule("node:https").createServer({ ...tls })
    : process.getBuiltinModule("node:http").createServer();
  const responder = createResponder(handler, host);
  /** Each connection's requests that have no whole answer yet. */
  const unanswered = new Map<Socket, Set<AbortController>>();
  const sockets = new Set<Socket>();

  // Under TLS these include the connections that are still in their handshake, which `closeAllConnections` misses.
  server.on("connection", (socket: Socket) => sockets.add(socket.once("close", () => sockets.delete(socket))));
  server.on(tls ? "secureConnection" : "connection", (socket: Socket) => {
    const requests = new Set<AbortController>();
    unanswered.set(socket, requests);
    const hangUp = (): void => {
      unanswered.delete(socket);
      for (const request of requests) request.abort();
    };
    // The client's FIN is "end". "close" follows only once our side has been shut too.
    socket.prependOnceListener("end", hangUp).once("close", hangUp);
  });
  server.on("request", (incoming, outgoing) => {
    // Before any wait, and by the connection, so that no hang-up is missed: a move must not outlive its client.
    const [request, requests] = [new AbortController(), unanswered.get(incoming.socket)];
    if (!requests) return;
    requests.add(request);
    outgoing.once("finish", () => requests.delete(request));
    responder.then((respond) => respond(incoming, outgoing, request.signal)).catch(() => outgoing.destroy());
  });
  // A connection that cannot be accepted, for lack of file descriptors, must not end the process.
  server.on("error", () => {});

  server.listen(bindNow(addressOf(host), port));
  const address = server.address() as AddressInfo | null;
  // Another program began to listen between our bind and our listen.
  if (!address) throw Object.assign(new Error("The port is taken."), { code: "EADDRINUSE" });
  return {
    port: address.port,
    stop() {
      const closed = new Promise<void>((resolve) => server.close(() => resolve()));
      for (const socket of sockets) socket.destroy();
      return closed;
    },
  };
}

async function createResponder(handler: Handler, hostname: string): Promise<Responder> {
  const { getRequestListener } = await import("@hono/node-server");
  // By default the library replaces the global Request and Response, also for a program that only hosts us.
  const options = { hostname, overrideGlobalObjects: false };
  return (incoming, outgoing, signal) =>
    getRequestListener(({ url, method, headers, body }) => {
      // The library's own is a look-alike, which `new Request()` refuses.
      const request = new Request(url, { method, headers, body, signal, duplex: "half" } as RequestInit);
      // Node stops passing an abort on to a request that has been collected, so this listener holds on to it.
      signal.addEventListener("abort", () => request);
      return handler(request, incoming.socket.remoteAddress);
    }, options)(incoming, outgoing);
}

/** Node looks a name up only in the background, so a second process does it while this one waits. */
function addressOf(host: string): string {
  if (process.getBuiltinModule("node:net").isIP(host)) return host;
  if (host === "localhost") return "127.0.0.1";
  const lookUp = "dns.lookup(process.argv[1], (error, address) => process.stdout.write(address ?? ''))";
  const args = ["--eval", lookUp, "--", host];
  const address = execFileSync(process.execPath, args, { encoding: "utf8", timeout: LOOKUP_LIMIT_MS });
  if (!address) throw Object.assign(new Error("The name has no address."), { code: "EADDRNOTAVAIL" });
  return address;
}

interface Binding {
  readonly BoundSocket?: new (address: { host: string; port: number }) => object;
  _createServerHandle(host: string, port: number, family: number): number | Handle;
}

interface Handle {
  getsockname(into: object): number;
  close(): void;
}

/** `listen(port, host)` would tell the port, or that it is taken, only later. */
function bindNow(host: string, port: number): object {
  const net = process.getBuiltinModule("node:net");
  const { BoundSocket, _createServerHandle } = net as unknown as Binding;
  if (BoundSocket) return new BoundSocket({ host, port });
  // Node 22 has only this, which its cluster module uses. It gives an error's number, at once or at the next call.
  const handle = _createServerHandle(host, port, net.isIP(host));
  const errno = typeof handle === "number" ? handle : handle.getsockname({});
  if (typeof handle !== "number") {
    if (errno === 0) return handle;
    handle.close();
  }
  const code = process.getBuiltinModule("node:util").getSystemErrorName(errno);
  throw Object.assign(new Error(code), { code });
}

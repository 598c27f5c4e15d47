// The one file that knows which runtime serves HTTP.
import { codeOf, messageOf } from "../../internal/text.ts";
import { sleep } from "../../internal/wait.ts";
import { GatewayError } from "../errors.ts";
import { plainHost } from "../access/hosts.ts";
import { serveOnNode } from "./node_server.ts";
import { MAX_MOVE_MS } from "./schemas.ts";

/** Time for the last answers to reach their sockets. A graceful stop would wait for ever on a client that stalls. */
const LINGER_MS = 100;

export type Handler = (request: Request, client: string | undefined) => Response | Promise<Response>;

export interface Address {
  readonly host: string;
  readonly port: number;
  readonly tls?: { readonly cert: string; readonly key: string } | undefined;
}

export interface Listener {
  /** With the port that it really has. */
  readonly url: string;
  close(): Promise<void>;
}

interface Server {
  readonly port: number;
  /** Cuts every connection. */
  stop(): Promise<void>;
}

interface BunServer {
  readonly port: number;
  requestIP(request: Request): { address: string } | null;
  stop(force: boolean): Promise<void>;
}

declare const Bun: { serve(options: object): BunServer } | undefined;

export function listen(handler: Handler, address: Address): Listener {
  const host = plainHost(address.host);
  const inUrl = host.includes(":") ? `[${host}]` : host;
  let server: Server;
  try {
    if (typeof Bun !== "undefined") server = serveOnBun(Bun, handler, { ...address, host });
    else server = (typeof Deno === "undefined" ? serveOnNode : serveOnDeno)(handler, { ...address, host });
  } catch (error) {
    const cure = CURES[codeOf(error) ?? ""] ?? messageOf(error);
    throw new GatewayError("listen", `Cannot listen on ${inUrl}:${address.port}. ${cure}`, { cause: error });
  }
  return {
    url: `${address.tls ? "https" : "http"}://${inUrl}:${server.port}`,
    async close() {
      await sleep(LINGER_MS);
      await server.stop();
    },
  };
}

const CURES: Readonly<Record<string, string>> = {
  EADDRINUSE: "Another program has that port. Stop it, or choose another port.",
  EACCES: "Ports under 1024 need CAP_NET_BIND_SERVICE. Grant that, or choose a higher port.",
  EADDRNOTAVAIL: "That is not an address of this machine. 0.0.0.0 stands for all of them.",
};

function serveOnDeno(handler: Handler, { host, port, tls }: Address): Server {
  const abort = new AbortController();
  const server = Deno.serve(
    { hostname: host, port, ...tls, signal: abort.signal, onListen() {} },
    (request, info) => handler(request, info.remoteAddr.hostname),
  );
  return {
    port: server.addr.port,
    async stop() {
      abort.abort();
      await server.finished;
    },
  };
}

function serveOnBun(bun: NonNullable<typeof Bun>, handler: Handler, { host, port, tls }: Address): Server {
  const server = bun.serve({
    hostname: host,
    port,
    tls,
    development: false,
    // Left alone, Bun would let a second gateway share the port, and would hang up on a move after 10 quiet seconds.
    reusePort: false,
    idleTimeout: MAX_MOVE_MS / 1000 + 15,
    fetch: (request: Request, server: BunServer) => handler(request, server.requestIP(request)?.address),
  });
  return { port: server.port, stop: () => server.stop(true) };
}

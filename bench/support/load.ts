// A worker that sends GET requests over raw sockets, because `fetch` would cost more than the server under test.
export interface Load {
  readonly url: string;
  readonly token: string;
  readonly connections: number;
  /** How many requests each connection sends, one after another's answer. */
  readonly requests: number;
}

const OK = "HTTP/1.1 200";
const CLOSING_BRACE = 0x7d;
const pools = new Map<string, Promise<Deno.Conn[]>>();

async function send({ url, token, connections, requests }: Load): Promise<void> {
  const { hostname, port, pathname } = new URL(url);
  const request = new TextEncoder()
    .encode(`GET ${pathname} HTTP/1.1\r\nHost: ${hostname}\r\nAuthorization: Bearer ${token}\r\n\r\n`);
  const connect = () => Deno.connect({ hostname, port: Number(port) });
  if (!pools.has(url)) pools.set(url, Promise.all(Array.from({ length: connections }, connect)));
  await Promise.all((await pools.get(url)!).map(async (socket) => {
    const buffer = new Uint8Array(4096);
    for (let count = 0; count < requests; count++) {
      await socket.write(request);
      const length = await socket.read(buffer) ?? 0;
      const status = String.fromCharCode(...buffer.subarray(0, OK.length));
      if (status !== OK || buffer[length - 1] !== CLOSING_BRACE) throw new Error(`Not a whole 200: ${status}`);
    }
  }));
}

const worker = self as unknown as Pick<Worker, "onmessage" | "postMessage">;
worker.onmessage = ({ data }) => send(data).then(() => worker.postMessage("done"));

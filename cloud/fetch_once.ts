import process from "node:process";

/**
 * A `fetch` that never repeats a write, and the client's default. Deno's `fetch` silently sends a request again, a POST
 * too, when a reused connection breaks before the reply, and that pulls a latch twice. So a write gets a connection of
 * its own.
 */
export async function fetchOnce(url: string, init: RequestInit): Promise<Response> {
  if ((init.method ?? "GET") === "GET") return await fetch(url, init);
  const payload = await new Response(init.body).bytes();
  try {
    return await sendAlone(url, init, payload);
  } catch (error) {
    if (!(error instanceof Error && error.name === "NotCapable")) throw error;
    // Deno without --allow-sys or --allow-env, and nothing has left. A stream is not replayed either. It is second
    // choice because it has no Content-Length, which some servers insist on.
    return await fetch(url, { ...init, body: new Blob([payload]).stream() });
  }
}

async function sendAlone(
  url: string,
  { method, headers, signal }: RequestInit,
  payload: Uint8Array,
): Promise<Response> {
  const secure = url.startsWith("https:");
  const { Agent, request } = secure ? await import("node:https") : await import("node:http");
  const { Readable } = await import("node:stream");
  signal?.throwIfAborted();
  const options = {
    method,
    headers: {
      "user-agent": "latchkey",
      ...Object.fromEntries(new Headers(headers)),
      "content-length": payload.length,
    },
    // `fetch` obeys HTTPS_PROXY by itself, and writes must take the same road as reads.
    agent: new Agent({ keepAlive: false, ...(secure && { proxyEnv: process.env }) }),
    signal: signal ?? undefined,
  };
  return await new Promise((resolve, reject) => {
    request(url, options).on("error", reject).on("response", (reply) => {
      const { statusCode: status = 0, headersDistinct } = reply;
      try {
        const headers = Object.entries(headersDistinct).map(([name, values = []]) => [name, values.join(", ")]);
        const bodiless = [204, 205, 304].includes(status);
        if (bodiless) reply.resume();
        resolve(new Response(bodiless ? null : Readable.toWeb(reply) as ReadableStream, { status, headers }));
      } catch (error) {
        reply.destroy();
        reject(error);
      }
    }).end(payload);
  });
}

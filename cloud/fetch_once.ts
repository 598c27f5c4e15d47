import process from "node:process";
import type { Fetch } from "./http.ts";

/**
 * A `fetch` that never repeats a write, and the client's default. Deno's `fetch` silently sends a request again, a POST too, when a reused connection breaks
 * before the reply, and that pulls a latch twice. So whatever is not a read gets a connection of its own.
 */
export const fetchOnce: Fetch = (url, init) => init.method === "GET" ? fetch(url, init) : sendAlone(url, init);

async function sendAlone(url: string, { method, headers, body, signal }: RequestInit): Promise<Response> {
  const secure = url.startsWith("https:");
  const { Agent, request } = secure ? await import("node:https") : await import("node:http");
  const { Readable } = await import("node:stream");
  const payload = await new Response(body).bytes();
  signal?.throwIfAborted();
  const options = {
    method,
    headers: { ...Object.fromEntries(new Headers(headers)), "content-length": payload.length },
    agent: new Agent({ keepAlive: false, ...(secure && { proxyEnv: proxyVariables() }) }),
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

/** What `fetch` obeys by itself, so that reads and writes take the same road. */
function proxyVariables(): Record<string, string | undefined> {
  try {
    const names = ["HTTPS_PROXY", "https_proxy", "NO_PROXY", "no_proxy"];
    return Object.fromEntries(names.map((name) => [name, process.env[name]]));
  } catch {
    return {}; // Deno without --allow-env.
  }
}

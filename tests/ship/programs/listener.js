// What the gateway needs of its HTTP listener, the same under each runtime. It prints "ok" if all of it holds.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import https from "node:https";
import { connect } from "node:net";
import { listen } from "./node_modules/@latchkey/tedee/dist/npm/server/http/listen.js";

const globals = [Request, Response];
const tls = { cert: readFileSync("cert.pem", "utf8"), key: readFileSync("key.pem", "utf8") };
const [arrived, hungUp, cancelled] = [Promise.withResolvers(), Promise.withResolvers(), Promise.withResolvers()];
let answeredSignal, hastySignal;

async function handler(request, client) {
  const { pathname, protocol } = new URL(request.url);
  if (pathname === "/wait") {
    request.signal.addEventListener("abort", hungUp.resolve);
    arrived.resolve();
    return hungUp.promise.then(() => new Response());
  }
  if (pathname === "/hasty") {
    hastySignal = request.signal;
    if (!hastySignal.aborted) await once(hastySignal, "abort");
    return new Response();
  }
  if (pathname === "/events") {
    const start = (stream) => stream.enqueue(new TextEncoder().encode("data: first\n\n"));
    const headers = { "content-type": "text/event-stream" };
    return new Response(new ReadableStream({ start, cancel: cancelled.resolve }), { headers });
  }
  answeredSignal = request.signal;
  const headers = [["set-cookie", "a=1"], ["set-cookie", "b=2"]];
  return Response.json({ client, protocol, body: await new Request(request).text() }, { headers });
}

function send(url, text) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
  socket.write(text);
  return socket.resume();
}

const plain = listen(handler, { host: "127.0.0.1", port: 0 });
const port = Number(new URL(plain.url).port);

// A hang-up aborts the request's signal, also on the very first request, and after a collection.
const waiting = send(plain.url, "POST /wait HTTP/1.1\r\nHost: localhost\r\nContent-Length: 0\r\n\r\n");
await arrived.promise;
globalThis.gc?.();
waiting.destroy();
await hungUp.promise;

// So does one that arrives together with the request.
const hasty = send(plain.url, "");
hasty.end("POST /hasty HTTP/1.1\r\nHost: localhost\r\nContent-Length: 0\r\n\r\n");
await once(hasty, "close");
assert.notEqual(hastySignal?.aborted, false);

const echo = await fetch(plain.url, { method: "POST", body: "hello" });
assert.deepEqual(await echo.json(), { client: "127.0.0.1", protocol: "http:", body: "hello" });
assert.deepEqual(echo.headers.getSetCookie(), ["a=1", "b=2"]);
assert.equal(answeredSignal.aborted, false);

// An event arrives while its stream is open, and the stream is cancelled when the client leaves.
const events = send(plain.url, "GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n");
await new Promise((resolve) => events.on("data", (data) => String(data).includes("data: first") && resolve()));
events.destroy();
await cancelled.promise;

assert.throws(() => listen(handler, { host: "127.0.0.1", port }), /Another program has that port/);
assert.throws(() => listen(handler, { host: "127.0.0.1", port: 0, tls: { cert: "no", key: "no" } }), /Cannot listen/);

const secure = listen(handler, { host: "localhost", port: 0, tls });
const [response] = await once(https.get(secure.url, { ca: tls.cert, agent: false }), "response");
assert.equal(JSON.parse((await Array.fromAsync(response)).join("")).protocol, "https:");

// Neither an open stream nor a client that says nothing holds up the end.
const idle = [send(plain.url, "GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n"), send(secure.url, "")];
await once(idle[0], "data");
await Promise.all([plain.close(), secure.close()]);
for (const socket of idle) socket.destroy();
await listen(handler, { host: "127.0.0.1", port }).close();

assert.deepEqual([Request, Response], globals);
console.log("ok");

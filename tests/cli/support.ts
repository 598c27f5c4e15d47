import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";

/** Runs `serve` in this process until disposal, which must end it with 0. */
export async function serveHere(world, flags = [], options = {}) {
  const stop = new AbortController();
  let output;
  const onOutput = (result) => output = result;
  const done = world.cli(["serve", ...flags], { signal: stop.signal, onOutput, ...options });
  await until(() => output?.stdout || output?.code);
  assert.ok(output.stdout, output.stderr);
  return {
    output,
    url: /http:[\w/.:]+/.exec(output.stdout)[0],
    async [Symbol.asyncDispose]() {
      stop.abort();
      assert.equal((await done).code, 0);
    },
  };
}

export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

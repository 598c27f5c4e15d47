// The cloud client under Bun, and its writes over real TLS under both runtimes.
import { once } from "node:events";
import { createServer } from "node:https";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { assert } from "../support/assert.ts";
import { bundle, testUnderBun } from "./support/bun.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

async function run(program, args, options) {
  const output = await Promise.try(() => new Deno.Command(program, { args, ...options }).output()).catch((cause) => {
    throw new Error(`Cannot run ${program}. Install bun from npm, and Debian's openssl package.`, { cause });
  });
  const [stdout, stderr] = [output.stdout, output.stderr].map((bytes) => new TextDecoder().decode(bytes));
  assert.ok(output.success, stdout + stderr);
  return stdout.trim();
}

/** A folder with this program in it as `main.js`. */
async function bundled(source) {
  const cwd = await Deno.makeTempDir();
  await Deno.writeTextFile(`${cwd}/entry.js`, source);
  await bundle(`${cwd}/entry.js`, `${cwd}/main.js`);
  return { cwd, [Symbol.asyncDispose]: () => Deno.remove(cwd, { recursive: true }) };
}

Deno.test("the cloud client's tests pass under Bun", async () => {
  const files = ["calls", "moves", "sign_in", "transport"].map((name) => `${ROOT}tests/cloud/${name}_test.ts`);
  assert.ok((await testUnderBun(files)).length > 60);
});

Deno.test("over TLS, a write whose reply is lost is sent once, and only to a trusted server", async () => {
  await using folder = await bundled(`
    import { TedeeCloud } from ${JSON.stringify(`${ROOT}cloud/mod.ts`)};
    import { argv } from "node:process";
    const { mobiles } = new TedeeCloud({ personalKey: "key" }, { url: argv[2] });
    await mobiles.list().catch(() => {}); // Leaves a connection to be reused.
    await mobiles.register({ name: "m", publicKey: new Uint8Array(65).fill(4) }).catch(({ code }) => console.log(code));`);
  const { cwd } = folder;
  const subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert ${subject}`;
  await run("openssl", request.split(" "), { cwd });
  const [key, cert] = await Promise.all(["key", "cert"].map((name) => Deno.readTextFile(`${cwd}/${name}`)));

  const posted = [];
  const server = createServer({ key, cert }, async (request, response) => {
    if (request.method === "GET") return response.end('{"result":[]}');
    posted.push(JSON.parse(await text(request)).name);
    response.destroy();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `https://127.0.0.1:${server.address().port}`;
  const deno = [Deno.execPath(), "run", "--no-prompt"];
  try {
    for (const [program, ...args] of [[...deno, "-A"], [...deno, "--allow-net"], ["bun", "--no-install"]]) {
      for (const trusted of [true, false]) {
        const env = { NO_PROXY: "127.0.0.1", ...(trusted && { DENO_CERT: "cert", NODE_EXTRA_CA_CERTS: "cert" }) };
        assert.equal(await run(program, [...args, "main.js", url], { cwd, env }), "unreachable");
        assert.deepEqual(posted.splice(0), trusted ? ["m"] : [], `${program} ${args}`);
      }
    }
  } finally {
    await once(server.close(), "close");
  }
});

// A SoftHSM token in a folder of its own, and a pkcs11-tool on the PATH that notes how it was called.
import { existsSync } from "node:fs";
import { assert } from "../../support/assert.ts";
import { run, tempFolder } from "./drivers.ts";

export const MODULE = "/usr/lib/softhsm/libsofthsm2.so";
export const PIN = "right-pin-4711";
export const URI = `pkcs11:token=front%20door?module-path=${MODULE}`;

export async function softToken(stack) {
  assert.ok(existsSync(MODULE) && existsSync("/usr/bin/pkcs11-tool"), "Install the softhsm2 and opensc packages.");
  const folder = await tempFolder(stack);
  for (const name of ["tokens", "bin"]) await Deno.mkdir(`${folder}/${name}`);
  await Deno.writeTextFile(`${folder}/conf`, `directories.tokendir = ${folder}/tokens\n`);
  await Deno.writeTextFile(`${folder}/calls`, "");
  await Deno.symlink("/bin/cat", `${folder}/bin/cat`);
  const env = { SOFTHSM2_CONF: `${folder}/conf`, PATH: `${folder}/bin` };

  /** `before` is shell code that runs ahead of the real tool. */
  const wrapTool = (before = "") =>
    Deno.writeTextFile(
      `${folder}/bin/pkcs11-tool`,
      `#!/bin/sh\necho "$$ $*" >>${folder}/calls\n${before}\nexec /usr/bin/pkcs11-tool "$@"\n`,
      { mode: 0o755 },
    );
  const tool = (...args) => run("/usr/bin/pkcs11-tool", ["--module", MODULE, ...args], { env: { ...env, PIN } });
  const addToken = async (label, index) => {
    await tool("--slot-index", `${index}`, "--init-token", "--label", label, "--so-pin", "env:PIN");
    await tool("--token-label", label, "--init-pin", "--login", "--so-pin", "env:PIN", "--new-pin", "env:PIN");
  };
  const calls = () => Deno.readTextFileSync(`${folder}/calls`).split("\n").filter(Boolean);
  await wrapTool();
  await addToken("front door", 0);
  return {
    folder,
    env,
    wrapTool,
    addToken,
    calls,
    logins: () => calls().filter((line) => line.includes("--login")).length,
    asUser: (...args) => tool("--token-label", "front door", "--login", "--pin", "env:PIN", ...args),
  };
}

/** With a Latchkey that runs as processes: imports a key, unlocks, and sees a wrong PIN tried once in two runs. */
export async function checkTokenKey({ world, lock, env, start, succeed }, token, keyPem) {
  Object.assign(env, token.env, { PATH: `${token.env.PATH}:${env.PATH ?? Deno.env.get("PATH")}` });
  await Deno.writeTextFile(`${world.folder}/pin`, `${PIN}\n`);
  await Deno.writeTextFile(`${world.folder}/key`, keyPem);
  const setup = await start("setup", "--pkcs11", URI, "--pin-file", "pin", "--key", "key").done;
  assert.equal(setup.code, 0, setup.stderr);
  assert.equal(await succeed("unlock"), "Front door: unlocked\n");

  await Deno.writeTextFile(`${world.folder}/pin`, "wrong-pin\n");
  const before = token.logins();
  assert.match((await start("lock").done).stderr, /refused the PIN/);
  assert.match((await start("lock").done).stderr, /refused this PIN before/);
  assert.deepEqual([token.logins() - before, lock.moves], [1, ["unlock"]]);
  assert.doesNotMatch(token.calls().join("\n"), /right-pin|wrong-pin/);
}

// A token that is pulled out while the link is held: Debian's SoftHSM, through the real pkcs11-tool.
import { openHome } from "../../home/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";
import { PIN, softToken, URI } from "./support/softhsm.ts";

Deno.test("an absent token is noticed before a link needs it, with no login", async () => {
  await using stack = new AsyncDisposableStack();
  const world = stack.use(await createWorld({ enrol: false }));
  const token = await softToken(stack);
  const env = { ...world.env, ...token.env, LATCHKEY_TOKEN_PIN: PIN };
  assert.equal((await world.cli(["setup", "--pkcs11", URI], { env })).code, 0);
  const home = stack.use(await openHome({ env, radio: world.radio }));
  const logins = token.logins();
  const realNow = performance.now;
  stack.defer(() => void (performance.now = realNow));
  let skippedMs = 0;
  performance.now = () => realNow.call(performance) + skippedMs;
  const later = () => (skippedMs += 300_000, home.problems());

  assert.deepEqual(await home.problems(), []);
  await Deno.rename(`${token.folder}/tokens`, `${token.folder}/pocket`);
  await Deno.mkdir(`${token.folder}/tokens`);
  const isAbsent = ({ code }) => code === "key-token-unusable";
  assert.match((await until(async () => (await later()).find(isAbsent))).cause, /"front door" is not there/);
  await Deno.rename(`${token.folder}/pocket`, `${token.folder}/tokens`);
  await until(async () => !(await later()).some(isAbsent));
  assert.equal(token.logins(), logins);
});

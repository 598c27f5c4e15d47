import { checkAudience, TEDEE_AUTH_URL } from "../../cloud/audience.ts";
import { finishSignIn, refreshSignIn, TEDEE_API_URL } from "../../cloud/mod.ts";
import { assert } from "../support/assert.ts";
import { account, begin, signedIn, visit } from "./support.ts";

Deno.test("an access token that the caller holds is used as it is, and never refreshed", async () => {
  await using it = await account();
  const { accessToken } = (await signedIn(it.sim)).load();
  const cloud = it.client({ accessToken: `"Bearer ${accessToken}"\n` });
  await cloud.signedTime();
  it.sim.revokeTokens("access");
  await assert.rejects(cloud.signedTime(), { code: "unauthorized" });
  assert.equal(it.sent(/token/).length, 1);
  for (const accessToken of ["", "Bearer ", "secret\r\nX: 1", undefined, "secret".repeat(3000)]) {
    assert.throws(() => it.client({ accessToken }), { code: "invalid", message: /^(?!.*secret)/ });
  }
});

Deno.test("a refresh on demand is stored, keeps not_before, and gives the whole reply", async () => {
  await using it = await account();
  const store = await signedIn(it.sim);
  const first = store.load();
  assert.equal(await refreshSignIn(store, { ifDue: true }), first);
  let whole;
  const second = await refreshSignIn(store, { onResponse: (response) => whole = response });
  assert.notEqual(second.refreshToken, first.refreshToken);
  assert.deepEqual([store.load(), second.notBefore], [second, whole.not_before * 1000]);
  assert.equal(whole.access_token, second.accessToken);
  await Promise.all([refreshSignIn(store), refreshSignIn(store)]);
  await it.client({ tokens: store }).signedTime();
});

Deno.test("the caller's state is sent and checked", async () => {
  await using it = await account();
  const state = "back=/a b&c#d";
  const pending = await begin(it.sim, { state });
  assert.equal(new URL(pending.url).searchParams.get("state"), state);
  await assert.rejects(finishSignIn(pending, "code=c&state=other"), { code: "wrong-state" });
  await finishSignIn(pending, await visit(pending.url));
  for (const state of ["", "a\n", "x".repeat(1025)]) {
    await assert.rejects(begin(it.sim, { state }), { code: "invalid" });
  }
});

Deno.test("a token goes only to the API that it was got for, after a refresh too", async () => {
  await using it = await account();
  await using other = await account();
  const tokens = await signedIn(it.sim, { apiUrl: it.sim.url });
  await refreshSignIn(tokens);
  await it.client({ tokens }).signedTime();
  await assert.rejects(other.client({ tokens }).signedTime(), { code: "signed-out", message: /was not sent/ });
  assert.deepEqual(other.sim.requests, []);

  checkAudience({ authUrl: TEDEE_AUTH_URL }, TEDEE_API_URL);
  assert.throws(() => checkAudience({ authUrl: it.sim.authUrl }, TEDEE_API_URL), { code: "signed-out" });
});

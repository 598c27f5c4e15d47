// The flow against an OAuth server that is not ours. It checks the PKCE verifier and signs real JWTs.
import { OAuth2Server } from "oauth2-mock-server";
import { finishSignIn, memoryTokenStore, readClaims } from "../../cloud/mod.ts";
import { assert } from "../support/assert.ts";
import { account, begin, envelope, visit } from "./support.ts";

Deno.test("sign-in and refresh pass against oauth2-mock-server", async () => {
  await using it = await account();
  const server = new OAuth2Server();
  await server.issuer.keys.generate("ES256");
  await server.start(0, "127.0.0.1");
  try {
    const authUrl = `http://127.0.0.1:${server.address().port}`;
    const forged = await begin({ authUrl });
    const finishForged = finishSignIn({ ...forged, verifier: "x".repeat(43) }, await visit(forged.url));
    await assert.rejects(finishForged, { code: "sign-in-failed", status: 400 });

    for (const clientSecret of [undefined, "secret"]) {
      const pending = await begin({ authUrl });
      const first = await finishSignIn(pending, await visit(pending.url), { clientSecret });
      assert.equal(readClaims(first.accessToken).iss, server.issuer.url);

      const tokens = memoryTokenStore({ ...first, expiresAt: 0, issuedAt: 0 });
      it.sim.faults.intercept = () => envelope([]);
      await it.client({ tokens }).locks.list();
      assert.notEqual(tokens.load().refreshToken, first.refreshToken);
      assert.equal(it.sim.requests.at(-1).headers.authorization, `Bearer ${tokens.load().accessToken}`);
    }
  } finally {
    await server.stop();
  }
});

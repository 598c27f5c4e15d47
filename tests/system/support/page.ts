// The page in Chromium, driven by Playwright, against a real listener and simulated locks.
import { chromium } from "playwright-core";
import { startGateway } from "../../server/support.ts";
import { assert } from "../../support/assert.ts";
import { audit, browserPath } from "./browsers.ts";
import { testsInOwnNetwork } from "./own_network.ts";

/** Gives a way to run a test on a phone-sized page, which must raise no error, break no policy and ask no other port. */
export function chromiumTests(meta) {
  const test = testsInOwnNetwork(meta);
  const args = ["--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  let browser;
  Deno.test.afterAll(() => browser?.close());

  return (name, options, run) =>
    test(name, async () => {
      browser ??= await chromium.launch({ executablePath: browserPath("chromium"), args });
      await using site = await startGateway(options);
      const url = site.gateway.listen({ port: 0 });
      const phone = { viewport: { width: 360, height: 740 }, locale: "en-GB", timezoneId: "Europe/Warsaw" };
      await using context = await browser.newContext(phone);
      const page = await context.newPage();
      const [faults, ports] = [[], new Set([new URL(url).port])];
      page.on("pageerror", (error) => faults.push(error.message));
      page.on("console", (message) => /Content Security|Trusted/i.test(message.text()) && faults.push(message.text()));
      page.on("request", (request) => ports.has(new URL(request.url()).port) || faults.push(request.url()));
      const card = page.getByRole("region").first();
      await run({
        site,
        url,
        page,
        card,
        ports,
        enter: (token = site.owner) => page.goto(`${url}/#token=${token}`),
        press: (name) => card.getByRole("button", { name, exact: true }).click(),
        shows: (state) => card.locator(".state").getByText(state, { exact: true }).waitFor(),
        async audit(view) {
          for (const colorScheme of ["dark", "light"]) {
            await page.emulateMedia({ colorScheme });
            await audit(page, `${view}-${colorScheme}`);
          }
        },
      });
      assert.deepEqual(faults, []);
    });
}

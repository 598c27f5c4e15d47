import { openRadio } from "../../ble/mod.ts";
import { radioSuite } from "../ble/radio_suite.ts";
import { copyProject, radioRunning, repoPath, startBluez } from "./support/drivers.ts";

for (const driver of ["simpleble", "bluez"]) {
  radioSuite(driver, async (air, stack) => {
    const { env } = await startBluez(air, stack);
    return openRadio({ env: { ...env, LATCHKEY_RADIO: driver } });
  });
}

radioSuite("simpleble without D-Bus beside it", async (air, stack) => {
  const { env } = await startBluez(air, stack);
  return radioRunning([Deno.execPath(), "run", "-A", repoPath("tests/system/support/plain_simpleble.ts")], env, stack);
}, { hidesServices: true, connectBlocks: true });

radioSuite("bluez under Bun", async (air, stack) => {
  const { env } = await startBluez(air, stack);
  return radioRunning(["bun", "--no-install", `${await copyProject(stack)}/ble/sidecar/main.ts`], env, stack);
});

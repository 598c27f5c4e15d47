// A sidecar with the driver that macOS and Windows get, so that it too meets the real library.
import { serveStdio } from "../../../ble/sidecar/main.ts";
import { SimpleBleDriver } from "../../../ble/simpleble/driver.ts";
import { claimStdio } from "../../../ble/simpleble/stdio.ts";

serveStdio(new SimpleBleDriver(undefined), claimStdio());

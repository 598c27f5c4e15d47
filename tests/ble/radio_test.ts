import { throughProtocol } from "./memory_sidecar.ts";
import { radioSuite } from "./radio_suite.ts";

radioSuite("simulator", (air) => air);
radioSuite("sidecar protocol", throughProtocol);

/**
 * The `latchkey` command line. Run this module; it exports nothing.
 *
 * @module
 */
import { start } from "./start.ts";

if (import.meta.main) await start();

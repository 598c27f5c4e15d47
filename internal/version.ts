/** The same as in deno.json, as a test checks. That file cannot be imported, because `deno pack` leaves it out. */
export const VERSION = "0.2.0";

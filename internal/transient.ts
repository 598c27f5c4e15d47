/**
 * The life on a shelf of a record that its writer ends. No likely step of the clock reaches it. Having an end at all
 * keeps the record out of backups, so that a restore does not turn it back.
 */
export const TRANSIENT_MS = 20 * 365 * 86_400_000;

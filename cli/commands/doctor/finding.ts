// What one of `doctor`'s checks gives.

export interface Finding {
  readonly result: "ok" | "warning" | "failed" | "skipped";
  /** For all but "ok", it ends with the cure. */
  readonly detail: string;
  /** Lines that the cure asks the owner to copy into a file. */
  readonly lines?: readonly string[];
}

/** Runs one check and notes its finding. A check that throws has failed. Gives false for a failure. */
export type Report = (check: string, look: () => Finding | Promise<Finding>) => Promise<boolean>;

export const ok = (detail: string): Finding => ({ result: "ok", detail });
export const warning = (detail: string): Finding => ({ result: "warning", detail });
export const failed = (detail: string): Finding => ({ result: "failed", detail });
export const skipped = (detail: string): Finding => ({ result: "skipped", detail });

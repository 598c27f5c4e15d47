// What the views of a signed-in page have in common.
import { type Api, explain } from "./api.ts";
import { setText } from "./dom.ts";
import type { Caller, DoorNames } from "./types.ts";

/** `caller` and `doors` are always the latest. */
export interface Context {
  readonly api: Api;
  readonly caller: Caller;
  readonly doors: DoorNames;
}

export interface View {
  readonly element: HTMLElement;
  /** Called when the view is opened, and when the gateway is back. */
  refresh(): unknown;
}

/**
 * Gives a function that fetches and then draws. An answer that a later request has overtaken is dropped. After a
 * failure it draws null, so that nothing old passes for current.
 */
export function loader<Data>(
  fetchData: () => Promise<Data>,
  draw: (data: Data | null) => void,
  failure: HTMLElement,
): () => Promise<void> {
  let latest = 0;
  return async () => {
    const asked = ++latest;
    const { data, cause } = await fetchData().then(
      (data) => ({ data, cause: "" }),
      (error: unknown) => ({ data: null, cause: explain(error) }),
    );
    if (asked !== latest) return;
    setText(failure, cause);
    draw(data);
  };
}

// The doors, and for someone with limits, when they may come.
import { h, notice, setText, setTone } from "../dom.ts";
import { homeScreenOffer } from "../home_screen.ts";
import { has } from "../rights.ts";
import type { Caller, GatewayEvent, Status } from "../types.ts";
import type { Context, View } from "../view.ts";
import { count, moment } from "../words.ts";
import { DoorCard } from "./card.ts";

export class DoorsView implements View {
  readonly element: HTMLElement;
  readonly #cards = new Map<string, DoorCard>();
  readonly #grid = h("div", { id: "locks" });
  readonly #access = notice();
  readonly #empty = notice();

  constructor(private readonly context: Context, private readonly onMoved: () => void) {
    const offer = homeScreenOffer(context.api.secret);
    this.element = h("div", { class: "doors", tabindex: "-1" }, this.#access, this.#grid, this.#empty, offer);
  }

  refresh(): void {
    const { caller } = this.context;
    setText(this.#access, accessText(caller));
    setTone(this.#access, caller.access?.refusal ? "warn" : "good");
    if (!has(caller, "status")) {
      for (const serial of this.#cards.keys()) this.#remove(serial);
      setText(this.#empty, "You may not see the doors. Ask the owner for the right to see whether they are locked.");
    }
    for (const card of this.#cards.values()) card.draw();
  }

  apply(event: GatewayEvent): void {
    if (event.type === "snapshot") {
      const present = new Set(event.locks.map(({ serial }) => serial));
      for (const serial of this.#cards.keys()) if (!present.has(serial)) this.#remove(serial);
      for (const status of event.locks) this.#show(status);
    } else if (event.type === "removed") this.#remove(event.serial);
    else this.#show(event.status);
    setText(this.#empty, this.#cards.size > 0 ? "" : "No locks to show. On the gateway, “latchkey setup” enrols them.");
  }

  forgetStates(): void {
    for (const card of this.#cards.values()) card.show(null);
  }

  #show(status: Status): void {
    let card = this.#cards.get(status.serial);
    if (!card) {
      this.#cards.set(status.serial, card = new DoorCard(this.context, status.serial, this.onMoved));
      this.#grid.append(card.element);
    }
    card.show(status);
  }

  #remove(serial: string): void {
    this.#cards.get(serial)?.element.remove();
    this.#cards.delete(serial);
  }
}

function accessText({ name, access, expiresAt, usesLeft }: Caller): string {
  if (access?.refusal) return access.message ?? "";
  // A user's session has an end too, but that is only when they must sign in again.
  const until = access?.until ?? (name.startsWith("guest:") ? expiresAt : null);
  return [
    until && `You may come until ${moment(until)}.`,
    typeof usesLeft === "number" && `You have ${count(usesLeft, "use")} left. Locking is free.`,
  ].filter(Boolean).join(" ");
}

import * as fc from "fast-check";
import { parseTime } from "../../internal/typed_time.ts";
import { checkedGrant } from "../../server/access/grant.ts";
import { WeeklyHours } from "../../server/access/hours.ts";
import { formatHours, parseHours } from "../../server/access/hours_text.ts";
import { standingOf } from "../../server/access/standing.ts";
import { assert } from "../support/assert.ts";

const WARSAW = "Europe/Warsaw";
const tidy = (text) => formatHours(parseHours(text));
const iso = (at) => new Date(at).toJSON().slice(0, 16);
const utc = (text) => Date.parse(`${text}Z`);

Deno.test("hours are taken as people type them", () => {
  const expected = {
    "Tuesdays 09:00-12:00": "Tue 09:00-12:00",
    "tues 9 – 12": "Tue 09:00-12:00",
    "every Tuesday from 9am to noon": "Tue 09:00-12:00",
    "9.30-12h on Thurs.": "Thu 09:30-12:00",
    "MON-FRI: 8 a.m. - 5:30 p.m.": "Mon-Fri 08:00-17:30",
    "monday to friday 0800-1730": "Mon-Fri 08:00-17:30",
    "weekdays 9-5pm": "Mon-Fri 09:00-17:00",
    "mon/wed & fri 1-5pm": "Mon,Wed,Fri 13:00-17:00",
    "fri-mon 11-1am": "Mon,Fri-Sun 23:00-01:00",
    "weekends": "Sat-Sun 00:00-24:00",
    "sunday all day": "Sun 00:00-24:00",
    "7-19": "Daily 07:00-19:00",
    "every day 22-6": "Daily 22:00-06:00",
    "sat 6pm-midnight": "Sat 18:00-24:00",
    "12am-12pm": "Daily 00:00-12:00",
    "09:00-05:00": "Daily 09:00-05:00",
    "Mon, Thu 9-12 and 14-16; Sat 22:00-2": "Mon,Thu 09:00-12:00; Mon,Thu 14:00-16:00; Sat 22:00-02:00",
    "mon 9-12, tue 13-15": "Mon 09:00-12:00; Tue 13:00-15:00",
  };
  for (const [text, form] of Object.entries(expected)) assert.equal(tidy(text), form, text);
});

Deno.test("hours that could be meant in two ways, or in none, are refused", () => {
  for (const text of ["9-5", "9:00-5:00", "2-5", "9am-5", "10-2", "8-midnight"]) {
    assert.throws(() => parseHours(text), /two ways/, text);
  }
  const unreadable = ["", ";", "t 9-12", "tue 9", "25-26", "9:60-11", "13pm-14pm", "mon 9-12 and tue", "not mon", "on"];
  for (const text of [...unreadable, "constructor", "weekdays except fri", "14-14", "mon ".repeat(200)]) {
    assert.throws(() => parseHours(text), { name: "GatewayError", code: "invalid" }, text);
  }
  for (const timeZone of ["EST", "+01:00", "Europe/Atlantis", ""]) {
    assert.throws(() => checkedGrant({ actions: [], hours: "mon", timeZone }), /no time zone/);
  }
});

Deno.test("any text is either refused, or read into a form that reads the same again", () => {
  const words = [
    "mon",
    "sun",
    "weekends",
    "-",
    " to ",
    " ",
    ",",
    ";",
    "9",
    "09:30",
    "17",
    "0",
    "24",
    "am",
    "pm",
    "noon",
  ];
  const near = fc.array(fc.constantFrom(...words), { maxLength: 8 }).map((parts) => parts.join(""));
  let read = 0;
  fc.assert(
    fc.property(fc.oneof(fc.string(), near), (text) => {
      let form;
      try {
        form = tidy(text);
      } catch (error) {
        return error.name === "GatewayError";
      }
      read++;
      return tidy(form) === form;
    }),
    { seed: 1, numRuns: 3000 },
  );
  assert.ok(read > 30);
});

Deno.test("every span is stored in a form that is read back as the same span", () => {
  for (let from = 0; from < 1440; from += 30) {
    for (let until = 30; until <= 1440; until += 30) {
      const periods = [{ days: [0, 6], span: [from, until] }];
      if (from !== until) assert.deepEqual(parseHours(formatHours(periods)), periods);
    }
  }
});

Deno.test("hours follow the wall clock across midnight, the week's end and summer time", () => {
  const changes = (text, from, count) => {
    const hours = new WeeklyHours(text, WARSAW);
    let at = utc(from);
    return Array.from({ length: count }, () => iso(at = hours.nextChange(at)));
  };
  assert.deepEqual(changes("tue 9-12", "2027-03-23T09:00", 3), [
    "2027-03-23T11:00",
    "2027-03-30T07:00",
    "2027-03-30T10:00",
  ]);
  assert.deepEqual(changes("sun 22-2", "2027-01-03T12:00", 2), ["2027-01-03T21:00", "2027-01-04T01:00"]);
  // 02:00 to 03:00 is skipped on 28 March, and comes twice on 31 October.
  assert.deepEqual(changes("sun 02:30-04:00", "2027-03-27T12:00", 2), ["2027-03-28T01:00", "2027-03-28T02:00"]);
  assert.deepEqual(changes("sun 02:10-02:20", "2027-03-27T12:00", 1), ["2027-04-04T00:10"]);
  assert.deepEqual(changes("sat 22:00-06:00", "2027-10-30T12:00", 2), ["2027-10-30T20:00", "2027-10-31T05:00"]);
  assert.equal(new WeeklyHours("daily", WARSAW).nextChange(0), Infinity);
});

Deno.test("hours agree with the runtime's own calendar, in zones with odd offsets too", () => {
  const zone = fc.constantFrom(WARSAW, "America/St_Johns", "Australia/Lord_Howe", "Asia/Kathmandu", "America/Santiago");
  const near = fc.constantFrom("2027-03-13", "2027-03-27", "2027-04-03", "2027-09-04", "2027-10-02", "2027-10-30");
  const minutes = fc.integer({ min: 0, max: 2880 });
  fc.assert(
    fc.property(zone, near, minutes, (timeZone, day, minute) => {
      const isOpen = (at) => {
        const { dayOfWeek, hour, minute } = Temporal.Instant.fromEpochMilliseconds(at).toZonedDateTimeISO(timeZone);
        return dayOfWeek === 6 ? hour >= 22 : dayOfWeek === 7 && hour * 60 + minute < 150;
      };
      const hours = new WeeklyHours("sat 22:00-02:30", timeZone);
      const at = Date.parse(day) + minute * 60_000;
      let next = at - at % 900_000 + 900_000;
      while (isOpen(next) === isOpen(at)) next += 900_000;
      assert.deepEqual([hours.isOpenAt(at), hours.nextChange(at)], [isOpen(at), next]);
    }),
    { seed: 1, numRuns: 100 },
  );
});

Deno.test("whoever is refused is told when they may next come, if ever", () => {
  const grant = { actions: [], hours: "tue 9-12", timeZone: WARSAW };
  const at = (time, changes, usesLeft) =>
    standingOf({ ...grant, ...changes }, { now: utc(time), clockIsTrusted: true }, usesLeft);
  assert.deepEqual(at("2026-12-22T08:00"), { refusal: null, until: utc("2026-12-22T11:00") });
  assert.deepEqual(at("2026-12-22T11:00"), {
    refusal: "outside-hours",
    message: "This is outside your hours. You may next come on Tuesday 29 December 2026 at 09:00 (Europe/Warsaw).",
    nextAt: utc("2026-12-29T08:00"),
  });
  const late = at("2026-12-22T09:00", { startsAt: utc("2026-12-30T00:00") });
  assert.deepEqual([late.refusal, iso(late.nextAt)], ["not-started", "2027-01-05T08:00"]);
  assert.equal(at("2026-12-22T11:00", { expiresAt: utc("2026-12-29T08:00") }).nextAt, undefined);
  assert.equal(at("2026-12-22T11:00", {}, 0).nextAt, undefined);
  assert.equal(at("2026-12-22T09:00", {}, 0).refusal, "used-up");
});

Deno.test("a start or an end is read in the named zone", () => {
  const read = (text, edge) => parseTime(text, { now: utc("2026-12-21T23:30"), timeZone: WARSAW, edge });
  const expected = [
    ["today", "start", "2026-12-21T23:00"],
    ["tomorrow", "end", "2026-12-23T23:00"],
    ["Friday at 6pm", "end", "2026-12-25T17:00"],
    ["2 Jan 11am", "end", "2027-01-02T10:00"],
    ["July 4th, 2027", "start", "2027-07-03T22:00"],
    ["2027-03-28", "end", "2027-03-28T22:00"],
    ["2027-03-28T02:30", "start", "2027-03-28T01:30"],
    ["2027-10-31T02:30", "end", "2027-10-31T00:30"],
    ["3 days", "end", "2026-12-24T23:30"],
  ];
  for (const [text, edge, at] of expected) assert.equal(iso(read(text, edge)), at, text);
  for (const text of ["30 feb", "1 smarch", "friday 25:00", "soon"]) assert.equal(read(text, "end"), undefined, text);
});

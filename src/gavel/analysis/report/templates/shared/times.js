// Seconds from the mission's start, shown as times of day if it has a clock.
const DAY = 86400;
let missionClock = null;
let zoneFormat = null;

function useClock(clock) {
  missionClock = clock;
  try {
    zoneFormat = clock && new Intl.DateTimeFormat("sv-SE", {
      timeZone: clock.timezone, dateStyle: "short", timeStyle: "medium",
    });
  } catch {
    zoneFormat = null; // A fixed offset, or a zone that this browser does not know.
  }
}

/** What the mission's clocks show at a time, as seconds since they showed 1970. */
function localSeconds(time) {
  const unix = roundedTo(missionClock.start + time);
  if (!zoneFormat) return unix + missionClock.offset;
  return Date.parse(`${zoneFormat.format(1000 * unix).replace(" ", "T")}Z`) / 1000;
}

/** A time of day if the mission has a start, like 01:15:00+1d on its second day. Else seconds. */
function moment(time, digits = 0) {
  if (!missionClock || time == null) return seconds(time, digits);
  const local = localSeconds(time);
  const days = Math.floor(local / DAY) - Math.floor(localSeconds(0) / DAY);
  return new Date(1000 * local).toISOString().slice(11, 19) + (days ? `${signed(days)}d` : "");
}

const period = (from, to, word = " to ") => `${(missionClock ? moment : number)(from)}${word}${moment(to)}`;

/** Round times in a span, at least `least` seconds apart, and the digits that tell them apart. */
function timeTicks(begin, span, least) {
  const ofClock = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200];
  const step = !missionClock ? roundStep(least)
    : ofClock.find((each) => each >= 1.3 * least) ?? DAY * Math.ceil((1.3 * least) / DAY);
  const shift = missionClock ? localSeconds(0) % step : 0;
  const ticks = [];
  for (let at = Math.ceil((begin + shift) / step); at * step - shift <= begin + span; at++) {
    ticks.push(at * step - shift);
  }
  return { ticks, digits: step < 1 ? 2 : 0 };
}

// This file lays out a time axis. Its times are wall-clock times: milliseconds that give the
// local date and hour when they are read as UTC.

const SECOND = 1000, MINUTE = 60 * SECOND, HOUR = 60 * MINUTE, DAY = 24 * HOUR, MONTH = 30.44 * DAY;
// A gap is cut short if it is this many times the median gap, and also this share of all the shorter gaps
// together. Lower values would give the data more room, and make the axis less true.
const BREAK_RATIO = 20, BREAK_SHARE = 0.5;
// A gap that is cut short takes this share of the rest of the axis, which is enough to see.
const BREAK_WIDTH = 0.025;
// Labels are at least this many pixels apart, which fits the longest.
const TICK_SPACING = 84;
// Ticks are one of these intervals apart, or else one of these numbers of months.
const TICK_INTERVALS = [1, 5, 15, 30].map((n) => n * SECOND).concat([1, 5, 15, 30].map((n) => n * MINUTE), [1, 3, 6, 12, 24, 48, 168].map((n) => n * HOUR));
const TICK_MONTHS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 12000, 60000];
// This is a Monday, so that weekly ticks fall on Mondays.
const FIRST_MONDAY = 4 * DAY;

/**
 * @typedef {object} Axis
 * @property {number[]} times in ascending order
 * @property {number[]} places where each time lies, from 0 to 1
 * @property {number[]} breaks the index of each time that follows a gap that was cut short
 * @property {number} length the milliseconds that the whole axis would span without breaks
 */

/** @param {number} time @param {Intl.DateTimeFormatOptions} options @returns {string} */
const wallClock = (time, options) => new Date(time).toLocaleString([], { ...options, timeZone: "UTC" });

/** @param {number} time in milliseconds since 1970 @returns {number} the browser's wall-clock time */
const localTime = (time) => time - new Date(time).getTimezoneOffset() * MINUTE;

/**
 * Places times in proportion, except that a gap that would flatten the rest, as a stray date leaves, is cut short.
 * Equal times are spread over the usual gap that follows them.
 * @param {number[]} given in ascending order, except where a clock was put back @returns {Axis}
 */
function timeAxis(given) {
  let latest = -Infinity;
  const times = given.map((time) => (latest = Math.max(latest, time)));
  const gaps = times.map((time, i) => time - (times[i - 1] ?? time));
  const sorted = gaps.filter((gap) => gap > 0).sort((a, b) => a - b), usual = sorted[(sorted.length - 1) >> 1] ?? SECOND;
  let kept = 0, limit = Infinity;
  for (const gap of sorted) {
    if (gap > BREAK_RATIO * usual && gap > BREAK_SHARE * kept) limit = Math.min(limit, gap);
    if (gap < limit) kept += gap;
  }
  const widths = gaps.map((gap) => (gap < limit ? gap : Math.max(usual, BREAK_WIDTH * kept)));
  /** @type {number[]} */
  const offsets = [];
  for (let first = 0, start = 0; first < times.length; first = offsets.length) {
    const equal = times.lastIndexOf(times[first]) + 1 - first, room = Math.min(usual, widths[first + equal] ?? usual);
    start += widths[first];
    for (let i = 0; i < equal; i++) offsets.push(start + (room * i) / equal);
  }
  const length = offsets[offsets.length - 1] || 1;
  return { times, length, places: offsets.map((offset) => offset / length), breaks: gaps.flatMap((gap, i) => (gap >= limit ? [i] : [])) };
}

/** Lists the round times in a range. @param {number} from @param {number} to @param {number} least the shortest interval @returns {[number, string][]} times and labels */
function roundTimes(from, to, least) {
  /** @type {[number, string][]} */
  const found = [];
  const interval = TICK_INTERVALS.find((length) => length >= least);
  if (interval) {
    for (let time = Math.ceil((from - FIRST_MONDAY) / interval) * interval + FIRST_MONDAY; time <= to; time += interval) {
      found.push([time, wallClock(time, time % DAY === 0 ? { month: "short", day: "numeric" } : { timeStyle: interval < MINUTE ? "medium" : "short" })]);
    }
    return found;
  }
  const months = TICK_MONTHS.find((n) => n * MONTH >= least) ?? TICK_MONTHS[TICK_MONTHS.length - 1];
  for (let month = Math.floor((12 * new Date(from).getUTCFullYear()) / months) * months; ; month += months) {
    const time = new Date(0).setUTCFullYear(0, month);
    if (time > to) return found;
    if (time >= from) found.push([time, wallClock(time, months < 12 ? { year: "numeric", month: "short" } : { year: "numeric" })]);
  }
}

/**
 * Draws the labels of an axis, and a mark at each break. A stretch that is too short for a round time shows its first date.
 * @param {Axis} axis @param {number} left @param {number} width @param {number} bottom of the chart above @returns {Element[]}
 */
function drawAxis(axis, left, width, bottom) {
  const { times, places, breaks } = axis, perPixel = axis.length / width;
  const stretches = [0, ...breaks].map((first, i) => [first, (breaks[i] ?? times.length) - 1]).sort((a, b) => b[1] - b[0] - (a[1] - a[0]));
  /** @type {number[]} */
  const taken = [];
  const parts = breaks.map((i) => make("svg:rect", { class: "break", x: left + width * places[i - 1], width: width * (places[i] - places[i - 1]), y: 0, height: bottom },
    make("svg:title", {}, `Not to scale: ${wallClock(times[i - 1], { dateStyle: "medium" })} to ${wallClock(times[i], { dateStyle: "medium" })}`)));
  for (const [first, last] of stretches) {
    const ticks = first === last ? [] : roundTimes(times[first], times[last], TICK_SPACING * perPixel);
    if (ticks.length === 0) ticks.push([times[first], wallClock(times[first], { dateStyle: "medium" })]);
    for (const [time, label] of ticks) {
      const x = left + width * places[first] + (time - times[first]) / perPixel;
      const centre = Math.min(Math.max(x, TICK_SPACING / 2.5), left + width - TICK_SPACING / 2.5);
      if (taken.some((other) => Math.abs(other - centre) < 0.75 * TICK_SPACING)) continue;
      taken.push(centre);
      parts.push(make("svg:path", { class: "tick", d: `M${x},${bottom}v4` }), make("svg:text", { class: "time", x: centre, y: bottom + 16, "text-anchor": "middle" }, label));
    }
  }
  return parts;
}

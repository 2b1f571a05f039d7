// Numbers and times as the page shows them.

/** @import {Interval} from "./api.js" */

export const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;
export const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 }).format;
export const percent = new Intl.NumberFormat("en", { style: "percent", maximumFractionDigits: 1 }).format;
const threeDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 }).format;
const twoDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 }).format;
const twoDigitPercent = new Intl.NumberFormat("en", { style: "percent", maximumSignificantDigits: 2 }).format;

/** An estimate, with decimals only where they matter. @param {number} x */
export const amount = (x) => (Math.abs(x) >= 100 ? whole(x) : threeDigits(x));

/** A small estimate, of which two digits are enough. @param {number} x */
export const rough = (x) => (Math.abs(x) >= 10 ? whole(x) : twoDigits(x));

/** @param {number} n @param {string} noun one whose plural ends in s */
export const count = (n, noun) => `${whole(n)} ${noun}${n === 1 ? "" : "s"}`;

/** @param {number} p */
export const chance = (p) => (p > 0 && p < 1e-5 ? "under 0.001%" : twoDigitPercent(p));

/** @param {Interval} interval */
export const range = ({ low, high }) => `${amount(low)} to ${amount(high)}`;

/** @param {number} unixSeconds */
export const clock = (unixSeconds) => new Date(unixSeconds * 1000).toLocaleTimeString("en-GB");

/** @param {string} time an event time, in RFC 3339 and UTC */
export const moment = (time) => `${time.slice(0, 19).replace("T", " ")} UTC`;

/** @param {number} seconds */
export function ago(seconds) {
  if (seconds < 2) return "just now";
  if (seconds < 120) return `${Math.floor(seconds)} s ago`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min ago`;
  return `${whole(Math.floor(seconds / 3600))} h ago`;
}

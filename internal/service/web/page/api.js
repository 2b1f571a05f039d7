// The service's answers, and the one way to ask for them.

/**
 * @typedef {{estimate: number, low: number, high: number}} Interval
 * @typedef {{node: string, gain: number}} Seed
 * @typedef {{from: string, to: string, p: number, gain: number, chance?: number}} Link
 * @typedef {{seeds: Seed[], spread: Interval, guarantee: number, links: Link[],
 *   link_gain: Interval & {expected?: number, assumes?: string}}} Answer
 * @typedef {{from: string, until: string, responders: number, baseline: number, links_recommended: number,
 *   links_made: number}} Observed
 * @typedef {{seed_churn: number, link_churn: number, forest_churn: number, pending_nodes: number, regret: number,
 *   probe_surprise: number, max_gap: number}} Drift
 * @typedef {Answer & {graph: string, epoch: number, time: string, drift: Drift,
 *   input: {events: number, rejected: number, late: number}, size: {nodes: number, edges: number},
 *   forest: {reached: number}, sampling: {samples: number, memory_limited: boolean},
 *   model?: {name: string, weights: string, horizon: string}, observed?: Observed,
 *   campaigns?: (Answer & {name: string})[], sharing?: {method: string}}} Result
 * @typedef {{epoch: number, at: number, spread: Interval, rate: number | null, lag: number, seed_churn: number,
 *   regret: number, observed: Observed | null}} Point
 * @typedef {{epoch: number, node: string, entered: boolean}} Move
 * @typedef {{run: string, now: number, kafka_lag: number, role: string, not_ready: string, result: Result | null,
 *   points: Point[], moves: Move[]}} State
 * @typedef {{node: string, parent?: string, p: number, subtree: number}} TreeNode
 * @typedef {{epoch: number, nodes: TreeNode[]}} Forest
 * @typedef {{epoch: number, node: string, seed: boolean, in_degree: number, out_degree: number, influence: Interval,
 *   rank?: number, links: Link[], shares: string[], path: TreeNode[]}} Person
 * @typedef {{node: string, chance: number, seed: boolean, gain?: number, because: string[], follower: boolean}} Suggestion
 * @typedef {{epoch: number, node: string, newcomer: boolean, suggestions: Suggestion[]}} Suggestions
 */

const tokenKey = "groundswell-token";

/** The token lasts as long as the tab, or as the page where the browser forbids storage. */
let token = "";
try {
  token = sessionStorage.getItem(tokenKey) ?? "";
} catch {
  // See above.
}

/** @param {string} value */
export function setToken(value) {
  token = value;
  try {
    sessionStorage.setItem(tokenKey, value);
  } catch {
    // See token.
  }
}

export const hasToken = () => token !== "";

/** An answer from the service itself that is not a success. */
export class Refusal extends Error {
  /** @param {string} code @param {string} message */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/**
 * Paths are relative, so the page also works under a proxy's prefix.
 * @template T
 * @param {string} path @param {Record<string, string>} query @param {number} seconds
 * @returns {Promise<T>}
 */
async function get(path, query, seconds) {
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, {
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    signal: AbortSignal.timeout(seconds * 1000),
  });
  if (!response.ok) {
    /** @type {{code: string, error: string}} */
    const problem = await response.json();
    throw new Refusal(problem.code, problem.error);
  }
  return response.json();
}

/** @type {(run: string, after: number) => Promise<State>} */
export const getState = (run, after) => get("live/state", { run, after: String(after) }, 8);

/** @type {() => Promise<Forest>} */
export const getForest = () => get("live/forest", {}, 40);

/** @type {(name: string) => Promise<Person>} */
export const getPerson = (name) => get("v1/nodes", { name }, 40);

/** @type {(name: string) => Promise<Suggestions>} */
export const getSuggestions = (name) => get("v1/suggestions", { name }, 40);

// How the promises that code has captured have ended. Only waiting for a promise can tell.

interface Outcome {
  /** Set while it is being waited for. */
  waiting?: Promise<void>;
  /** The value as the only item, or no item if it was rejected. Absent until it has settled. */
  ended?: unknown[];
}

const outcomes = new WeakMap<object, Outcome>();
/** A promise that a later task is to settle must not hold up a key for ever. */
const [LONGEST_WAIT, PAUSE] = [10_000, 50];
/** How many promises are being waited for, each with a timer. */
let timers = 0;

/** Whether anything is going on that could settle a promise. The standard streams and a watch's watchers cannot. */
function isBusy(): boolean {
  const kinds = process.getActiveResourcesInfo().filter((kind) => !/^(Pipe|TTY|FSEvent|Signal)Wrap$/.test(kind));
  return kinds.length > timers;
}

export function outcomeOf(promise: Promise<unknown>): Outcome {
  const known = outcomes.get(promise);
  if (known) return known;
  const outcome: Outcome = {};
  outcome.waiting = new Promise<void>((resolve) => {
    const end = (ended?: unknown[]): void => {
      if (outcome.waiting) timers--;
      [outcome.ended, outcome.waiting] = [ended, undefined];
      resolve(clearInterval(timer));
    };
    let [waited, idle] = [0, 0];
    const timer = setInterval(() => {
      idle = isBusy() ? 0 : idle + 1;
      if (idle > 3 || (waited += PAUSE) >= LONGEST_WAIT) end();
    }, PAUSE);
    timers++;
    void Promise.prototype.then.call(
      promise,
      (value) => end([value]),
      () => end([]),
    );
  });
  outcomes.set(promise, outcome);
  return outcome;
}

// Decides when each task starts. It knows the graph, the job limit, barriers and locks, and nothing of the cache.
import type { TaskSpec } from "../../define/project.ts";
import { Heap } from "./heap.ts";

export interface Slot {
  /** Gives up the job slot while `work` waits for something other than this machine, and then queues for one. */
  releaseWhile<T>(work: () => Promise<T>): Promise<T>;
  /** Whether the run stopped starting tasks while this one had released its slot. */
  readonly halted: () => boolean;
}

/** For a task that runs outside the scheduler, and so has no job slot to give up. */
export const NO_SLOT: Slot = { releaseWhile: (work) => work(), halted: () => false };

export interface Plan {
  /** Every task of the run, the most urgent first. */
  readonly tasks: readonly TaskSpec[];
  /** For some tasks, the others that must have succeeded first although they are no dependencies. */
  readonly after?: ReadonlyMap<string, readonly string[]>;
  readonly jobs: number;
  readonly keepGoing: boolean;
  readonly signal: AbortSignal;
  /** Resolves to whether the task succeeded. */
  readonly runTask: (task: TaskSpec, slot: Slot) => Promise<boolean>;
}

/** Resolves when nothing runs and nothing more may start. Tasks that never started are the skipped ones. */
export function schedule({ tasks, after, jobs, keepGoing, signal, runTask }: Plan): Promise<void> {
  const awaited = tasks.map(({ name, deps }) => after?.get(name)?.concat(deps) ?? deps);
  const waitingFor = awaited.map(({ length }) => length);
  const dependents = new Map<string, number[]>(tasks.map((task) => [task.name, []]));
  for (const [rank, names] of awaited.entries()) for (const name of names) dependents.get(name)?.push(rank);

  const ready = new Heap();
  /** Barriers that are ready. While one waits here no other task starts, so that it is sure to get its turn. */
  const barriers: number[] = [];
  /** For each lock that is held, the tasks that wait for it. */
  const locks = new Map<string, number[]>();
  const returning: (() => void)[] = [];
  let inFlight = 0;
  let slotsTaken = 0;
  let alone = false;
  let failed = false;

  const halted = (): boolean => signal.aborted || (failed && !keepGoing);
  const isBarrier = (rank: number): boolean =>
    tasks[rank]?.options.parallel === false || tasks[rank]?.options.interactive === true;
  // With one job a barrier need not go first, and keeps its place in the written order.
  const makeReady = (rank: number): unknown => (jobs > 1 && isBarrier(rank) ? barriers.push(rank) : ready.push(rank));
  for (const [rank, count] of waitingFor.entries()) if (count === 0) makeReady(rank);

  return new Promise((resolve, reject) => {
    const newSlot = (state = { wasReleased: false }): Slot => ({
      halted: () => state.wasReleased && halted(),
      async releaseWhile(work) {
        state.wasReleased = true;
        slotsTaken--;
        advance();
        try {
          return await work();
        } finally {
          await new Promise<void>((resume) => {
            returning.push(resume);
            advance();
          });
        }
      },
    });

    function start(rank: number): void {
      const task = tasks[rank];
      if (!task) return;
      const { lock } = task.options;
      if (lock !== undefined && locks.get(lock)?.push(rank)) return;
      if (lock !== undefined) locks.set(lock, []);
      alone = isBarrier(rank);
      inFlight++;
      slotsTaken++;
      Promise.resolve()
        .then(() => runTask(task, newSlot()))
        .then((succeeded) => finish(task, succeeded))
        .catch(reject);
    }

    function finish({ name, options: { lock } }: TaskSpec, succeeded: boolean): void {
      inFlight--;
      slotsTaken--;
      alone = false;
      failed ||= !succeeded;
      if (lock !== undefined) {
        for (const rank of locks.get(lock) ?? []) ready.push(rank);
        locks.delete(lock);
      }
      for (const rank of (succeeded && dependents.get(name)) || []) {
        waitingFor[rank] = (waitingFor[rank] ?? 0) - 1;
        if (waitingFor[rank] === 0) makeReady(rank);
      }
      advance();
    }

    function advance(): void {
      for (; slotsTaken < jobs && returning.length > 0; slotsTaken++) returning.shift()?.();
      for (;;) {
        if (halted() || alone || slotsTaken >= jobs || (barriers.length > 0 && inFlight > 0)) break;
        const rank = barriers.shift() ?? ready.pop();
        if (rank === undefined) break;
        if (isBarrier(rank) && inFlight > 0) barriers.push(rank);
        else start(rank);
      }
      if (inFlight === 0) resolve();
    }

    advance();
  });
}

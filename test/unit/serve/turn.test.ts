import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Semaphore } from '../../../serve/jobs/semaphore.ts';
import { Turn } from '../../../serve/jobs/turn.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Two jobs and one place. `began` gives how long the second waits. */
function rivals(pacing = { lingerMs: 0, silenceMs: 10_000 }) {
  const places = new Semaphore(1);
  const [first, second] = [0, 1].map(() => new Turn(places, pacing, new AbortController().signal));
  const waited = async () => {
    const start = Date.now();
    let waitedMs;
    second.during(async () => (waitedMs = Date.now() - start));
    await vi.advanceTimersByTimeAsync(60_000);
    return waitedMs;
  };
  return { first, waited };
}

it('lets another job in between the splits of a long scan', async () => {
  const { first, waited } = rivals();
  let splits = 0;
  const lane = () => first.during(async () => (await sleep(2000), splits++, void lane()));
  lane();
  expect(await waited()).toBe(6000);
  expect(splits).toBe(30);
});

it('takes the place from a job that computes and reads nothing', async () => {
  const { first, waited } = rivals();
  first.during(() => new Promise(() => {}));
  expect(await waited()).toBe(10_000);
});

it('leaves the place to a split for as long as it reads', async () => {
  const { first, waited } = rivals();
  first.during(async () => {
    for (let pages = 0; pages < 30; pages++) await sleep(1000).then(() => first.onRead());
  });
  expect(await waited()).toBe(30_000);
});

it("keeps a stream's place through a short rest only", async () => {
  const { first, waited } = rivals({ lingerMs: 1000, silenceMs: 10_000 });
  first.during(() => sleep(100)).then(() => sleep(500).then(() => first.during(() => sleep(100))));
  expect(await waited()).toBe(1700);
});

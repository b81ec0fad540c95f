import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { RingscanError } from '../../../core/errors.ts';
import { Crowding } from '../../../serve/jobs/crowding.ts';

const { signal } = new AbortController();
const full = () => new RingscanError('OUT_OF_RESOURCES', 'failed to allocate data. Give the engine more memory.');

it('answers queries that each fit the memory only alone', async () => {
  const crowding = new Crowding();
  let running = 0;
  const work = async (answer) => {
    const fits = running++ === 0;
    await sleep(5);
    running--;
    if (!fits) throw full();
    return answer;
  };
  expect(await Promise.all([1, 2, 3, 4].map((each) => crowding.run(() => work(each), signal)))).toEqual([1, 2, 3, 4]);
});

it('does not run again a query that did not fit alone', async () => {
  const work = vi.fn(() => Promise.reject(full()));
  await expect(new Crowding().run(work, signal)).rejects.toThrow('failed to allocate');
  expect(work).toHaveBeenCalledOnce();
});
